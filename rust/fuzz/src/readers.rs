//! No bytes may make a reader panic or hang, and whatever the fast path accepts, the general one reads alike.

#![no_main]

use mapeq::Control;
use mapeq::io::{Ids, Layout, LinkList, Size, parse_network, tokenize};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, text)) = data.split_first() else { return };
    let delimiter = [None, Some(b','), Some(b'\t'), Some(b';')][usize::from(choice % 4)];
    let layout = Layout { skip_lines: usize::from(choice / 128), delimiter, ..Layout::plain(choice & 4 > 0) };
    let _ = parse_network(text);
    let tokens = tokenize(text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text), delimiter, b"#%");
    let fast = LinkList::read(|| Ok(text), layout, Size::Known(text.len() as u64), &Control::default());
    let (Ok(Some(LinkList { ids, rows })), Ok(tokens), 0) = (fast, tokens, layout.skip_lines) else { return };
    let ids: Vec<Vec<u8>> = match ids {
        Ids::Numbers(ids) => ids.iter().map(|id| id.to_string().into_bytes()).collect(),
        Ids::Texts(labels) => labels.iter().map(<[u8]>::to_vec).collect(),
    };
    assert_eq!(tokens.rows().count(), rows.sources.len());
    for (row, (_, fields)) in tokens.rows().enumerate() {
        assert_eq!(*tokens.texts[fields[0] as usize], ids[rows.sources[row] as usize]);
        assert_eq!(*tokens.texts[fields[1] as usize], ids[rows.targets[row] as usize]);
        assert_eq!(fields.get(2).and_then(|&field| tokens.number(field)), rows.weights.get(row).copied());
    }
});
