"""Answers to choice tasks, in any of three layouts, to `Choices`."""

from collections.abc import Sequence

from mpp.market.choices import Choices
from mpp.readers import limits, source
from mpp.readers.choices import answers, long, wide
from mpp.readers.choices.assembly import assemble
from mpp.readers.choices.request import ROLES, Request
from mpp.readers.choices.sheet import Sheet
from mpp.readers.notes import Options, require_known_roles


def read_choices(path: source.Path, design: source.Path | None, levels: Sequence[str], options: Options) -> Choices:
    """`levels` names the columns of numbers that are levels."""
    require_known_roles(options.columns, ROLES)
    request = Request(options, levels)
    with limits.within_memory(source.name_of(path)):
        sheet = Sheet(path, request)
        request.require_one_use(sheet.notes)
        if design is not None:
            shown = answers.read(sheet, Sheet(design, request, is_design=True))
        else:
            shown = wide.read(sheet) or long.read(sheet)
        request.require_used(sheet.notes)
        return assemble(shown)
