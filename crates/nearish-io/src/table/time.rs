//! Points in time, which are so many ticks since 1970.

/// The ticks in a day, for some units.
pub(super) const MILLISECONDS: i128 = 86_400_000;
pub(super) const MICROSECONDS: i128 = 1000 * MILLISECONDS;
pub(super) const NANOSECONDS: i128 = 1000 * MICROSECONDS;

/// The ticks in a day, for each of NumPy's units that divides one.
pub(super) const TICKS: [(&str, i128); 7] = [
    ("D", 1),
    ("h", 24),
    ("m", 1440),
    ("s", 86_400),
    ("ms", MILLISECONDS),
    ("us", MICROSECONDS),
    ("ns", NANOSECONDS),
];

/// The date that is so many `days` after 1 January 1970, as ISO 8601 writes it.
pub(crate) fn iso_date(days: i32) -> String {
    iso_time(days.into(), 1)
}

/// A date as ISO 8601 writes it, with the time unless that is midnight.
pub(super) fn iso_time(ticks: i128, day: i128) -> String {
    // Counted from 1 March, a year ends with its leap day, and 400 of them have 146,097 days.
    let days = ticks.div_euclid(day) + 719_468;
    let (era, within) = (days.div_euclid(146_097), days.rem_euclid(146_097));
    let year = (within - within / 1460 + within / 36_524 - within / 146_096) / 365;
    let of_year = within - (365 * year + year / 4 - year / 100);
    let month = (5 * of_year + 2) / 153;
    let date = format!(
        "{:04}-{:02}-{:02}",
        400 * era + year + month / 10,
        (month + 2) % 12 + 1,
        of_year - (153 * month + 2) / 5 + 1
    );
    let nanoseconds = ticks.rem_euclid(day) * NANOSECONDS / day;
    let (seconds, fraction) =
        (nanoseconds / 1_000_000_000, format!(".{:09}", nanoseconds % 1_000_000_000));
    match nanoseconds {
        0 => date,
        _ => format!(
            "{date}T{:02}:{:02}:{:02}{}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            fraction.trim_end_matches('0').trim_end_matches('.')
        ),
    }
}

#[test]
fn times_are_written_as_iso_8601() {
    for (seconds, text) in [
        (0, "1970-01-01"),
        (-1, "1969-12-31T23:59:59"),
        (951_782_400, "2000-02-29"),
        (4_107_542_400, "2100-03-01"),
    ] {
        assert_eq!(iso_time(seconds, 86_400), text);
    }
    assert_eq!(iso_time(1_609_459_200_250, 86_400_000), "2021-01-01T00:00:00.25");
}
