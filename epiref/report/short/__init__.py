"""The short answer: what `audit` and `network` print, unless `--verbose` asks for more.

It gives the verdict, the causes that matter, what to do, and one pair to replay. Whatever fails the
run, and whatever was assumed about the code, is always shown. The rest is shown if there is room.
"""

from epiref.report import reading, summary
from epiref.report.document import Block, Paragraph
from epiref.report.short.one_finding import answer_for_one
from epiref.report.short.several_findings import answer_for_several
from epiref.verdicts.network import NetworkReport
from epiref.verdicts.report_data import Report


def short_answer(report: Report, verbose: str = "--verbose") -> list[Block]:
    """Lay out a report in one screen: 25 lines for one method, and 45 for more.

    `verbose` is what the user types to see the rest.
    """
    inputs: list[Block] = []  # what was read from the user's files, and how the cases came out
    if isinstance(report, NetworkReport):
        inputs += reading.files_in_brief(report.files, report.skipped)
        if report.not_applicable:
            inputs.append(Paragraph(summary.describe_not_applicable(report)))
    if report.cases:
        inputs += summary.case_blocks(report)
    if len(report.findings) > 1 or report.survey:
        return answer_for_several(report, inputs, verbose)
    closing = list(summary.footnotes(report.findings))
    if report.findings[0].on_record:  # a claim may be refuted, and the run still pass
        closing.append(summary.pass_or_fail_sentence(report))
    return answer_for_one(
        report.findings[0],
        is_light=summary.is_light(report),
        opening=summary.failed_cases_line(report),
        inputs=inputs,
        closing=closing,
        verbose=verbose,
    )
