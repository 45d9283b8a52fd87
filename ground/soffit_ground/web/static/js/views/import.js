// Bringing in photos, a video, a flight folder, a log with photos, a crack table or a bridge's archive.
import { get, poll, post, remove, upload } from "../lib/api.js";
import { button, card, emptyState, errorBox, field, fill, h, heading, link, row, select, spread } from "../lib/dom.js";
import { SOURCES, memberOption, stageName } from "../lib/format.js";
import { t } from "../lib/words.js";
import { tablePreview } from "../parts/table-preview.js";

const NUMBERS = ["start_mm", "standoff_mm", "clock_offset_s", "usable_limit_mm", "interval_s"];

const files = (name, attributes) => h("input", { type: "file", name, required: true, ...attributes });
const number = (name, attributes) => h("input", { name, type: "number", step: "any", ...attributes });
const photos = () => field(t("Photos"), files("photos", { multiple: true }),
  t("Select them all: JPEG, PNG, TIFF or HEIC. They should overlap and show the edges of the face."), "full");
const camera = () => field(t("Camera file (optional)"), files("camera", { required: false }), t("From soffit calibrate camera."), "full");
const start = (required = true) => field(t("First photo at (mm)"), number("start_mm", { min: 0, required }),
  required ? t("Where its centre lies along the member") : t("If it was flown without the member, or from a wrong start"));
const direction = (usual = t("The far end")) => field(t("Flown towards"), select({ name: "reverse" }, [["", usual], ["yes", t("The 0 mm end")]]));
const standoff = () => field(t("Standoff (mm)"), number("standoff_mm", { min: 1 }), t("Only if the photos never show both edges"));
const clock = () => field(t("Camera clock (s)"), number("clock_offset_s"), t("Ahead of UTC; only if a warning asks for it"));
const face = () => field(t("Face"), select({ name: "face" }, [["soffit", t("Soffit")], ["left", t("Left side")], ["right", t("Right side")]]), t("The left side is by bar 1"));
const surveyed = () => [
  camera(), start(), direction(), face(),
  standoff(), field(t("Usable limit (mm)"), number("usable_limit_mm", { placeholder: "0.2" }), t("Poorer photos are to be retaken")),
];
const videoLog = () => [
  field(t("Log (optional)"), files("log", { required: false }), t("A flight log, or the video's .srt subtitles"), "full"),
  field(t("Video start"), h("input", { name: "video_start", maxlength: 100, placeholder: "2026-05-04T10:15:00+09:00" }),
    t("With a log: the first frame's time, or seconds into the log. Subtitles need none"), "wide"),
  field(t("Frame interval (s)"), number("interval_s", { min: 0.01 }), t("With a log. If empty: at its shots, or else each second")),
];

const KINDS = {
  photos: [t("From any drone or camera"), () => [photos(), surveyed()]],
  video: [t("With or without its log"), () => [field(t("Video"), files("video"), "", "full"), surveyed(), videoLog()]],
  flight: [t("As soffit fly wrote it"), () => [
    field(t("Flight folder"), files("flight", { webkitdirectory: true }), "", "full"), start(false), direction(t("As it was set"))]],
  log: [t("ArduPilot, PX4, DJI or AirData"), () => [
    field(t("Log"), files("log"), ".tlog, .bin, .log, .ulg, .srt, .mrk, .csv", "full"), photos(), camera(), start(), direction(), face(), standoff(), clock()]],
  table: [t("A field book in CSV or Excel"), () => [
    field(t("Crack table"), files("table"), t("A list of cracks, spot readings, or widths along each bar."), "full")]],
  archive: [t("From another station"), () => [field(t("Bridge archive"), files("archive", { accept: ".zip" }), "", "full")]],
};

// `preset` is a member's id, or "archive".
export async function importView(root, signal, preset) {
  const [{ members }, { imports }] = await Promise.all([get("/api/overview"), get("/api/imports")]);
  if (signal.aborted) return;
  root.classList.add("narrow");
  const unfinished = imports.find(({ state }) => state === "running" || state === "queued");
  if (!members.length && preset !== "archive" && !unfinished) {
    fill(root, emptyState(t("Add a member first"),
      t("Cracks are read against a member's size and bars, so describe the member before importing its inspection."),
      link("#/members/new", t("Add a member"), "primary"), link("#/import/archive", t("Open a bridge's archive"))));
    return;
  }
  let kind, tableOptions;
  const [inputs, choices] = [h("div", { class: "fields" }), h("div", { class: "choices" })];
  const [running, preview] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  const problem = errorBox();
  const member = select({ name: "member_id", required: true, onchange: showPreview }, [["", t("Choose…")], ...members.map(memberOption)],
    preset ?? (members.length === 1 ? members[0].id : ""));
  const which = card(t("Which inspection is it?"), h("div", { class: "fields" },
    field(t("Member"), member, "", "wide"),
    field(t("Name (optional)"), h("input", { name: "title", maxlength: 200 })),
    field(t("Date"), h("input", { name: "date", type: "date" }), t("If empty: when it was shot, or today")),
  ));

  function choose(chosen) {
    kind = chosen;
    problem.textContent = "";
    fill(choices, Object.entries(KINDS).map(([name, [hint]]) =>
      h("button", { type: "button", "aria-pressed": String(name === kind), onclick: () => choose(name) }, SOURCES[name], h("small", {}, hint))));
    fill(inputs, KINDS[kind][1]());
    which.hidden = member.disabled = kind === "archive";
    showPreview();
  }

  function showPreview() {
    const file = inputs.querySelector("[name=table]")?.files[0];
    tableOptions = {};
    const read = (options) => post(
      `/api/members/${member.value}/table-preview?${new URLSearchParams({ name: file.name, options: JSON.stringify(options) })}`, file);
    fill(preview, file && member.value && card(t("How the table is read"), tablePreview(read, tableOptions)));
  }

  // The form is hidden rather than removed, so that a failed import loses nothing that was entered.
  async function run(begin) {
    form.hidden = true;
    problem.textContent = "";
    const panel = progressPanel();
    fill(running, panel.element);
    try {
      const id = await begin(panel);
      const job = await follow(id, panel, signal);
      if (job?.state === "failed") throw new Error(job.error);
      if (job?.state === "done") location.hash = job.bridge_id ? `#/bridges/${job.bridge_id}` : `#/inspections/${job.inspection_id}`;
    } catch (error) {
      if (!panel.cancelled.aborted) problem.textContent = `${t("Nothing was imported.")} ${error.message}`;
    }
    fill(running);
    form.hidden = false;
  }

  function onsubmit(event) {
    event.preventDefault();
    run((panel) => send(form, { source: kind, table_options: tableOptions }, panel));
  }

  const form = h("form", { class: "stack", onsubmit },
    card(t("What do you have?"), choices, inputs), which, preview,
    row(h("button", { class: "primary" }, t("Import and assess"))),
  );
  inputs.addEventListener("change", showPreview);
  choose(preset === "archive" ? "archive" : "photos");
  fill(root, heading(t("Import an inspection"), []), problem, running, form);
  if (unfinished) run(async () => unfinished.id);
}

function progressPanel() {
  const cancelling = new AbortController();
  const [stage, bar] = [h("p", { role: "status" }, t("Starting…")), h("progress")];
  function show(text, done, total) {
    stage.textContent = cancelling.signal.aborted ? t("Cancelling…") : text;
    if (total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
  }
  const element = card(spread(h("h2", {}, t("Importing")), button(t("Cancel"), () => cancelling.abort())), bar, stage);
  return { element, show, cancelled: cancelling.signal };
}

async function send(form, request, panel) {
  const values = Object.fromEntries(new FormData(form));
  const queue = [...form.querySelectorAll("input[type=file]")].flatMap((input) =>
    [...input.files].map((file) => {
      const name = file.webkitRelativePath ? file.webkitRelativePath.split("/").slice(1) : [file.name];
      return { file, path: [input.name, ...name].map(encodeURIComponent).join("/") };
    }));
  const given = ["member_id", "date", "face", "video_start", ...NUMBERS].filter((key) => values[key]).map((key) => [key, values[key]]);
  const { id } = await post("/api/imports", { ...request, ...Object.fromEntries(given), name: values.title, reverse: Boolean(values.reverse) });
  const totalBytes = queue.reduce((sum, { file }) => sum + file.size, 0);
  let sentBytes = 0;
  try {
    for (const [index, { file, path }] of queue.entries()) {
      const show = (bytes) => panel.show(t("Copying file {number} of {total}", { number: index + 1, total: queue.length }), sentBytes + bytes, totalBytes);
      show(0);
      await upload(`/api/imports/${id}/files/${path}`, file, show, panel.cancelled);
      sentBytes += file.size;
    }
    await post(`/api/imports/${id}/start`);
  } catch (error) {
    await remove(`/api/imports/${id}`).catch(() => {});
    throw error;
  }
  return id;
}

// The finished job, or nothing if the view was left first; the import then carries on.
async function follow(id, panel, signal) {
  let job;
  await poll(signal, 300, async () => {
    if (panel.cancelled.aborted) await remove(`/api/imports/${id}`);
    job = await get(`/api/imports/${id}`);
    const { stage, done, total } = job.progress;
    panel.show(total > 1 ? `${stageName(stage)} (${Math.floor((100 * done) / total)}%)` : stageName(stage), done, total);
    return job.state === "queued" || job.state === "running";
  });
  return signal.aborted ? undefined : job;
}
