# Only what the thesis did: --configfile config/thesis.yaml

amplitude:
  variants: [standard]
  analyses: []
  reshot:
    schedules: [linear, exponential]
  fuse:
    models: [ideal]
