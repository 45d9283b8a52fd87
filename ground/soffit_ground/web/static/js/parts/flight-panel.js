// What a pilot needs of one aircraft, at a glance.
import { get } from "../lib/api.js";
import { fill, h, legend, spread } from "../lib/dom.js";
import { DAMAGE, VERDICTS, ago, capital, faceName, kn, metres, mm, percent } from "../lib/format.js";
import { t } from "../lib/words.js";
import { Photo } from "./photo.js";

const GRADES = [["var(--good)", t("Good")], ["var(--usable)", t("Usable")], ["var(--retake)", t("Retake")], ["var(--damaged)", t("Lost cover")], ["unseen", t("Unseen")]];
const DEPOSIT = ["var(--deposit)", t("Deposit: inspect by hand")];

// A verdict keeps its colour only while it describes what is under the camera now.
export function headline(flight) {
  if (flight.link === "unknown") return ["stale", t("No station")];
  if (flight.station_fault) return ["fault", t("Check the station")];
  if (flight.link === "lost") return ["stale", t("No link")];
  if (flight.fault) return ["fault", t("Check")];
  if (!flight.verdict) return ["stale", t("Waiting")];
  if (flight.catching_up) return ["stale", t("Catching up")];
  if (flight.stale) return ["stale", t("No new shot")];
  return [flight.verdict, VERDICTS[flight.verdict]];
}

function gauge(kind, label) {
  const [title, value, note] = [h("p", { class: "label" }, label), h("p", { class: "value" }), h("p", { class: "note" })];
  const element = h("div", { class: `card gauge ${kind}` }, title, value, note);
  function set(valueText, noteText, alarm = false) {
    value.textContent = valueText;
    note.textContent = noteText;
    element.classList.toggle("alarm", alarm);
  }
  return { element, title, set };
}

export class FlightPanel {
  constructor() {
    this.word = h("p", { class: "word", role: "status" });
    this.advice = h("p", { class: "advice" });
    this.age = h("p", { class: "age" });
    this.damage = h("p", { class: "found" });
    this.verdict = h("div", { class: "verdict" }, this.word, this.advice, h("div", {}, this.damage, this.age));
    this.standoff = gauge("standoff", t("Standoff"));
    this.target = h("div", { class: "target" });
    this.needle = h("div", { class: "needle" });
    this.standoff.element.append(h("div", { class: "band" }, this.target, this.needle));
    this.limit = gauge("limit", t("Detection limit"));
    this.link = gauge("link", t("Link"));
    this.capacity = gauge("capacity", t("Yield load so far"));
    this.photo = new Photo(false);
    this.soffit = h("section", { class: "card soffit" });
    const gauges = [this.standoff, this.limit, this.link, this.capacity].map(({ element }) => element);
    this.element = h("div", { class: "flight" },
      this.verdict, h("div", { class: "gauges" }, gauges), this.photo.view.element, this.soffit);
  }

  update(flight) {
    const [kind, word] = headline(flight);
    const connected = flight.link === "connected";
    this.element.classList.toggle("stale", kind === "stale" || (kind === "fault" && flight.stale));
    this.element.classList.toggle("lost", !connected);
    this.verdict.className = `verdict ${kind}`;
    if (this.word.textContent !== word) this.word.textContent = word;
    this.advice.textContent = adviceText(flight, kind);
    this.age.textContent = flight.frame_id ? `${t("Shot {number}", { number: flight.shot + 1 })} · ${ago(flight.frame_age_s)}` : "";
    if (flight.early && connected) this.age.textContent = t("Newest shot · not shown yet");
    this.damage.textContent = kind in VERDICTS && !flight.early ? flight.damage.map((name) => DAMAGE[name]).join(" · ") : "";
    this.#showStandoff(flight);
    const blind = flight.frame_id && flight.limit_mm === null;
    this.limit.set(blind && flight.verdict === "retake" ? t("Blind") : mm(flight.limit_mm), blind ? t("No crack would show") : t("Narrower cracks may hide"));
    this.link.set(connected ? t("Connected") : t("Lost"), linkNote(flight), !connected || Boolean(flight.station_fault));
    this.capacity.set(...capacityText(flight));
    // The estimate lags the strip, so it says how much it has seen.
    const { summary } = flight.inspection;
    this.capacity.title.textContent = summary ? t("Yield load, 5%, from {share} surveyed", { share: percent(summary.coverage) }) : t("Yield load so far");
    this.#showSoffit(flight);
    this.#showPhoto(flight);
  }

  #showStandoff({ standoff_mm: now, standoff_band_mm: band, link }) {
    const fullMm = band ? band[1] * 1.6 : 3000;
    const share = (value) => `${Math.min(Math.max(value / fullMm, 0), 1) * 100}%`;
    this.target.hidden = !band;
    if (band) Object.assign(this.target.style, { left: share(band[0]), width: share(band[1] - band[0]) });
    this.needle.hidden = now === null;
    this.needle.style.left = share(now);
    const outside = link === "connected" && band && now !== null && (now < band[0] || now > band[1]);
    let state = band && (now < band[0] ? t("Too close") : now > band[1] ? t("Too far") : t("In the band"));
    if (now === null) state = t("No reading");
    if (link !== "connected") state = t("Out of date");
    const aim = band && t("aim for {near}–{far}", { near: (band[0] / 1000).toFixed(2), far: metres(band[1]) });
    this.standoff.set(metres(now), [state, aim].filter(Boolean).join(" · "), Boolean(outside));
  }

  #showSoffit(flight) {
    const { strip, counts } = flight;
    const key = JSON.stringify([strip, counts, flight.member]);
    if (key === this.soffitKey) return;
    this.soffitKey = key;
    const facts = [
      strip && strip.face !== "soffit" && faceName(strip.face),
      t("Shots: {count}", { count: counts.good + counts.usable + counts.retake }),
      strip && flight.unplaced && t("{count} not located", { count: flight.unplaced }),
      flight.shots_with_lost_cover && t("{count} with lost cover", { count: flight.shots_with_lost_cover }),
      strip && t("{share} covered", { share: percent(strip.covered) }),
    ];
    const title = h("h2", {}, flight.member ?? t("No member"), h("span", { class: "muted small" }, facts.map((fact) => fact ? ` · ${fact}` : "")));
    if (!strip) {
      fill(this.soffit, title, h("p", { class: "muted" }, t("Start soffit fly with --member to see the soffit fill in.")));
      return;
    }
    const span = (startMm, endMm) => ({
      left: `${(startMm / strip.length_mm) * 100}%`,
      width: `${((endMm - startMm) / strip.length_mm) * 100}%`,
    });
    const lanes = strip.lanes.map((runs) =>
      h("div", { class: "lane unseen" }, runs.map(({ grade, start_mm, end_mm }) =>
        h("div", { class: grade, style: span(start_mm, end_mm) }))));
    const aircraft = strip.latest_mm && h("div", { class: "aircraft", style: span(...strip.latest_mm) });
    const [fromMm, toMm] = strip.needed_mm;
    const spared = [[0, fromMm], [toMm, strip.length_mm]].map(([start, end]) =>
      end > start && h("div", { class: "spared", style: span(start, end) }, (end - start) / strip.length_mm > 0.15 && t("Declared sound")));
    fill(this.soffit,
      spread(title, legend(strip.lanes.flat().some(({ grade }) => grade === "deposit") ? [...GRADES, DEPOSIT] : GRADES)),
      h("div", { class: "strip" }, lanes, spared, aircraft),
      h("div", { class: "row spread muted small" },
        [0, 0.25, 0.5, 0.75, 1].map((part) => h("span", {}, metres(part * strip.length_mm)))),
    );
  }

  async #showPhoto({ frame_id, has_photo }) {
    const key = `${frame_id} ${has_photo}`;
    if (!frame_id || key === this.photoKey) return;
    this.photoKey = key;
    try {
      const frame = await get(`/api/frames/${frame_id}`);
      if (this.photoKey === key) await this.photo.show(frame);
    } catch {
      this.photoKey = null; // the next update tries again
    }
  }
}

function adviceText(flight, kind) {
  if (kind === "fault") return flight.station_fault ?? flight.fault;
  // A usable shot is no fault, and its limit has a gauge of its own.
  const { cause, remedy } = flight.advice_parts;
  if (kind === "usable" && remedy) return t("To do better: {remedy}", { remedy: remedy.charAt(0).toLowerCase() + remedy.slice(1) });
  if (kind === "good" && flight.limit_mm) return t("Shows cracks from {limit} mm", { limit: Number(flight.limit_mm.toPrecision(2)) });
  if (kind !== "stale") return capital(cause && remedy ? t("{cause}. {remedy}", { cause, remedy }) : (cause ?? remedy ?? flight.advice));
  if (flight.link === "lost" && !flight.backlog && !flight.unmeasured) return t("Landed, or out of range. It keeps any later results");
  if (flight.link !== "connected") return t("The aircraft keeps its results until the link is back");
  if (flight.catching_up) return t("Earlier shots are still arriving");
  return flight.verdict ? t("The last one was: {verdict}", { verdict: VERDICTS[flight.verdict].toLowerCase() }) : t("Connected, and ready for the first shot");
}

function linkNote({ link, heard_s, backlog, unmeasured, station_fault }) {
  const unsent = backlog && t("{count} to send", { count: backlog });
  if (link !== "connected") return [t("Last heard {ago}", { ago: ago(heard_s) }), unsent].filter(Boolean).join(", ");
  const waiting = [unsent, unmeasured && t("{count} to measure", { count: unmeasured })].filter(Boolean).join(", ");
  if (waiting) return t("Backlog: {waiting}", { waiting });
  return station_fault ? t("Check the station") : t("No backlog");
}

function capacityText({ inspection: { state, summary, error } }) {
  if (state === "failed") return ["–", error];
  if (!summary) return ["–", state === "updating" ? t("Working out a first estimate…") : t("Needs a member and a shot")];
  const { yield_load_kn: { p05, p50 }, sound_yield_load_kn, provisional } = summary;
  const notes = [provisional && t("Provisional"), t("median {median}, sound {sound}", { median: kn(p50), sound: kn(sound_yield_load_kn) }), state === "updating" && t("Updating…")];
  return [kn(p05), notes.filter(Boolean).join(" · ")];
}
