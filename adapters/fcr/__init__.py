"""Sources of FCR prices. A new one is a file beside this, and a line in the table below."""

from adapters.fcr.file import FileFcrSettings
from adapters.fcr.regelleistung import RegelleistungFcrSettings

FcrFeedSettings = RegelleistungFcrSettings | FileFcrSettings
