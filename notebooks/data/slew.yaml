# Copy and edit. Indent with spaces, and write decimals with a point.
name: Telescope to either calibration star

# An attitude takes the body's axes to space, and names its form.
start:
  euler: [-60, 10, 0]          # in the order of the sequence
  sequence: ZYX
  axes: intrinsic              # the body's moving axes; extrinsic: fixed ones
  unit: deg                    # or rad

# Any one target will do, and the solver chooses.
targets:
  - name: Star A
    rotation_vector: [0, 0, 60]
    unit: deg
  - name: Star B
    quaternion: [0.3536, -0.6124, -0.6124, 0.3536]
    order: wxyz                # scalar first; xyzw: scalar last

duration: 120 s                # or min, h
effort: 0.25                   # the price of turning fast; 0.25 by default

limits:
  rate: 2 deg/s                # overall; or a list, one for each body axis

# What the body does when nothing is commanded. Leave it out if it stays still.
drift:
  rate: [0, 0, 0.1]
  unit: deg/s                  # deg or rad, per s, min or h; or rpm
  frame: body                  # or space, which is slower to solve

# Each keeps an axis of the body away from a direction in space. Optional.
cones:
  - name: Sun
    body_axis: [1, 0, 0]       # the telescope; of any length
    space_direction: [1, 0, 0]
    half_angle: 35 deg         # from the cone's axis to its edge
  - name: Moon
    body_axis: [1, 0, 0]
    space_direction: [0.7, 0, -0.7]
    half_angle: 20 deg

band: 16                       # the resolution of the global solve
