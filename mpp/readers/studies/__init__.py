"""Part-worth studies: the study file, and its table in each of the shapes in which software writes one."""
