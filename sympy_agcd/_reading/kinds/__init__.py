"""Each kind of fraction or system that people have, with its reader beside its writer."""
