"""Route B's part of the API."""

from routeb.api import rotations, uploads, weeks

ROUTERS = [rotations.router, uploads.router, weeks.router]
