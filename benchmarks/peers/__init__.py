"""Other methods and libraries, which run on the same designs as ours."""
