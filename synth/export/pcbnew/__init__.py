"""Internal. The parts of KiCad's files, in the format of version 6, which later versions read too."""
