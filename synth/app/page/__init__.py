"""The design page: a local server, the jobs that its workers do, and in `static` what the browser runs."""
