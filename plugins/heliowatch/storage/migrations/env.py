"""Alembic's entry point. `Database` runs it inside its own locked transaction."""

from alembic import context

from heliowatch.storage.database import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
