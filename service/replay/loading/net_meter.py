"""A meter that sees demand less generation. Beside that same generation, it would count the sun twice."""

from adapters.files.reading import Reading
from adapters.files.values.vocabulary import EXPORT, METERED
from adapters.files.words import says
from schedules.site.generators import Generators
from schedules.time.calendar import Calendar
from schedules.time.series import Series, Weather


def adds_back(name: str, setting: bool | None, demand: Reading, is_measured: bool) -> tuple[bool, str | None]:
    """Whether a community's generation is added back to its demand file, and a sentence that says what was assumed.

    A generator that is modelled from the weather is most often only planned, so no meter has seen its power.
    """
    key = f"communities.{name}.history.demand_is_net"
    if setting is not None:
        return setting, f"{name}'s generation is {'' if setting else 'not '}added back to its demand, as {key} says."
    if demand.is_net and is_measured:
        return True, (
            f"{name}'s demand is a net meter's import less export, so its measured generation is added back. "
            f"If that generator is not behind this meter, set {key} = false."
        )
    if demand.is_net:
        return False, (
            f"{name}'s demand is a net meter's import less export. Its modelled generator is taken as only planned, "
            f"and is not added back. If that generator already stands behind this meter, set {key} = true."
        )
    if is_measured and says(METERED, demand.column) and not says(EXPORT, demand.column):
        return False, (
            f"{name}'s demand is named as import, but is taken as all that it used. If its generation stands behind "
            "that meter, it counts twice: give a file that also holds the export."
        )
    return False, None


def gross_demand_kw(net_kw: Series, generation: Series | Weather, generators: Generators, calendar: Calendar) -> Series:
    """Net demand plus generation, as measured or as modelled from the weather, where both are known."""
    start = calendar.step_start(net_kw.start)
    window = (start, calendar.step_s, (net_kw.end - start) // calendar.step_s)
    added_kw = (
        generation.resampled(*window) if isinstance(generation, Series) else generators.power_kw(generation, *window)
    )
    return Series(start, calendar.step_s, net_kw.resampled(*window) + added_kw).trimmed()
