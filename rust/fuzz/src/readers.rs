//! No bytes may make a reader panic or hang, and whatever the fast path accepts, the general one reads alike.

#![no_main]

use mapeq::Control;
use mapeq::io::{IntegerLinks, Layout, parse_network, tokenize};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, text)) = data.split_first() else { return };
    let delimiter = [None, Some(b','), Some(b'\t'), Some(b';')][usize::from(choice % 4)];
    let layout = Layout { skip_lines: usize::from(choice / 128), delimiter };
    let _ = parse_network(text);
    let tokens = tokenize(text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text), delimiter, b"#%");
    let fast = IntegerLinks::from_reader(text, layout, u64::MAX, &Control::default());
    let (Some(links), Ok(tokens), 0) = (fast, tokens, layout.skip_lines) else { return };
    assert_eq!(tokens.rows().count(), links.sources.len());
    for (row, (_, fields)) in tokens.rows().enumerate() {
        assert_eq!(tokens.integer(fields[0]), Some(links.ids[links.sources[row] as usize].into()));
        assert_eq!(tokens.integer(fields[1]), Some(links.ids[links.targets[row] as usize].into()));
        assert_eq!(fields.get(2).and_then(|&field| tokens.number(field)), links.weights.get(row).copied());
    }
});
