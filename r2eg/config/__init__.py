"""The files that users write: the EER config and the migration file."""
