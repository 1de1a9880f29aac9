"""The integrator of rare events, which every study of a probability shares.

It works on *scores*, which are independent standard normals, and knows no emulator. A *search*
finds the regions of the scores in which an event happens. Importance sampling then measures them.
See "Rare events" in ``docs/methods/studies.md``.

| Module        | Its job                                                       |
|---------------|---------------------------------------------------------------|
| `limit_state` | What it needs to know of an event                             |
| `proposals`   | Normal laws of the scores, and mixtures of them               |
| `regions`     | Fit such a mixture to points                                  |
| `chains`      | Move points within a subset, by Markov chains                 |
| `subsets`     | Subset simulation: follow the output into its tail            |
| `scouts`      | Find regions to which the output's slope does not lead        |
| `search`      | One whole search, which ends in a proposal                    |
| `integration` | Repeat it, sample the proposals, and grow until they agree    |
"""
