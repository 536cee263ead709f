//! The PostgreSQL extension.
