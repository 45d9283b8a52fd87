"""The commands behind the manual's figures. They run with the same thread settings as `soffit`."""

from soffit.cli import quieten_libraries

quieten_libraries()
