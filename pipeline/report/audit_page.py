"""audit.html."""

import time
from collections.abc import Sequence

from hydraulics.audit.survey import Audit
from pipeline.report.rendering import render
from pipeline.report.sections.audit import audit_sections
from pipeline.version import VERSION


def audit_page(audits: Sequence[Audit], command: str) -> bytes:
    network = audits[-1].subject.network
    subtitle = f"SHA-256 {network.sha256[:12]}… · {time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime())}"
    return render(f"Audit of {network.name}", subtitle, VERSION, command, audit_sections(audits))
