"""What a driver must do to fill its roles. `giteki check` runs the checks that need no output on."""

from giteki_plugins.conformance.running import assert_conforms, examine, replay
from giteki_plugins.conformance.transcript import Examination, Outcome, Transcript

__all__ = ["Examination", "Outcome", "Transcript", "assert_conforms", "examine", "replay"]
