"""What is minimized. Read `base`, and then any goal. `investors` spells a `preference`."""
