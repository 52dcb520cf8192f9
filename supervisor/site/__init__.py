"""The site file: its schema, its loading and its error messages."""

from supervisor.site.load import load_site, parse_site
from supervisor.site.roles import Role
from supervisor.site.schema import AirHandler, Site, Zone

__all__ = ["AirHandler", "Role", "Site", "Zone", "load_site", "parse_site"]
