image_width: 640
image_height: 480
camera_name: simulated
camera_matrix:
  rows: 3
  cols: 3
  data: [2182.0, 0.0, 319.5, 0.0, 2182.0, 239.5, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [0.0, 0.0, 0.0, 0.0, 0.0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
projection_matrix:
  rows: 3
  cols: 4
  data: [2182.0, 0.0, 319.5, 0.0, 0.0, 2182.0, 239.5, 0.0, 0.0, 0.0, 1.0, 0.0]
soffit:
  version: 1
  focal_relative_sd: 0.005
  range_offset_mm: 0.0
  range_gain: 1.0
  range_sd_mm: 8.0
  mount_deg: [0.0, 90.0, 180.0]
