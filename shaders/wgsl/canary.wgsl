// Mesa's software drivers silently end every loop of a shader once they have made 65,535 turns in
// all. If one more loop cannot finish, then others may not have either. `turns` is
// `engine::CANARY_TURNS`, read from a uniform so that the compiler cannot unroll the loop.
fn was_cut_short(turns: u32) -> bool {
    // A compiler may peel a turn or two off the loop, and those are never cut.
    let wanted = 4u * turns;
    var made = 0u;
    loop {
        made++;
        if made >= wanted { break; }
    }
    return made < wanted;
}
