"""What all emulators share: the contract, the base class, the chain and the registry."""
