"""Choose a mixture's regimes and their forms, by the evidence.

`search` adds one expert at a time, from the `starts`, for as long as `misfit` finds a need. Each
expert takes the best of its `forms`.
"""
