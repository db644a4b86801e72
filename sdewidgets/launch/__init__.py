"""What the command line does: copy the lessons, and start JupyterLab or Voilà."""

LOOPBACK = "127.0.0.1"
