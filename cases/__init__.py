"""Case files, networks, profiles and devices, resolved into one fixed problem."""
