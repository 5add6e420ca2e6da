"""The built-in simulator, the controller that it shares with the driver, and Gazebo worlds."""
