"""Sources of FCR prices. To add one, write its module and add its settings to `FcrFeedSettings`."""

from adapters.fcr.file import FileFcrSettings
from adapters.fcr.regelleistung import RegelleistungFcrSettings

FcrFeedSettings = RegelleistungFcrSettings | FileFcrSettings
