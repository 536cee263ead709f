//! Exhaustive enumeration of journeys, to test the search against.
