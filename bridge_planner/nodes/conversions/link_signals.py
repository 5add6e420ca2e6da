"""The signals of a bridge's links, as messages and in words."""

import math
from collections.abc import Sequence

from bridge_planner.msg import LinkSignal
from bridge_planner.plan import Plan
from bridge_planner.radio.model import Link, LinkModel


def planned_signals(plan: Plan) -> list[LinkSignal]:
    return [
        LinkSignal(
            from_name=link.from_name,
            to_name=link.to_name,
            predicted=link.signal,
            signal=math.nan,
            delivery=math.nan,
            margin=link.margin,
            holds=True,
        )
        for link in plan.signals
    ]


def judged_signals(links: Sequence[Link], model: LinkModel) -> list[LinkSignal]:
    predictions = model.signal([link.start for link in links], [link.end for link in links])
    messages = []
    for link, predicted in zip(links, predictions.tolist(), strict=True):
        signal, delivery = link.reading[:2] if link.reading else (math.nan, math.nan)
        messages.append(
            LinkSignal(
                from_name=link.from_name,
                to_name=link.to_name,
                predicted=predicted,
                signal=float(signal),
                delivery=float(delivery),
                margin=(signal if link.reading else predicted) - model.settings.min_signal,
                measured=link.reading is not None,
                holds=bool(link.holds),
                weak=bool(link.reading and link.reading.weak),
            )
        )
    return messages


def describe_signal(link: LinkSignal) -> str:
    """Such as "-71 dBm, 98% delivery"; empty for a disk's link that is not measured."""
    if not link.measured:
        return "" if math.isnan(link.predicted) else f"{link.predicted:.0f} dBm predicted"
    if math.isnan(link.signal) and not link.delivery:
        return "not heard"
    figures = {
        f"{link.signal:.0f} dBm": link.signal,
        f"{link.delivery:.0%} delivery": link.delivery,
    }
    return ", ".join(text for text, value in figures.items() if not math.isnan(value))


def summarise_signals(links: Sequence[LinkSignal]) -> str:
    confirmed = sum(link.measured and link.holds for link in links)
    weak = "".join(f"; {k.from_name} to {k.to_name} is weak" for k in links if k.weak)
    return f"the radios confirm {confirmed} of {len(links)} links{weak}"
