# Gives the simulator's robots batteries; see docs/batteries.md.
/**:
  ros__parameters:
    endurance: 600    # seconds that a full battery lasts a standing robot
    charge_time: 150
    battery_low: 0.35  # enough to wait for relief and then drive home
