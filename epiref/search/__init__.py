"""Trying pairs on a method, keeping the record, and closing in on the worst.

Read it in this order. A `job` draws its pairs from one of the `sources`. `panel` tries those that
are fixed beforehand, `grading` compares the answers with the reference, and `tallies` sums them up.
Every later call goes through the `record`. `refine` uses `climb` to find the worst pairs, and
`readable` rounds them for a report.
"""
