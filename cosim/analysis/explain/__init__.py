"""Why a period or a trip went as it did, in plain words."""
