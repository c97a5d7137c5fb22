//! The parts of the `rqrcp` command.
