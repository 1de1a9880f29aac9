"""The numerics of ``Y = Σ a_k P_k(Z) + σ ε``, which a Gauss rule for Z makes a normal mixture."""
