#!/usr/bin/env escript
%% The manual's examples, bad arguments, and exhausted memory.
-mode(compile).
-include("checks.hrl").

main(_) ->
    run([fun example/0, fun range_example/0, fun bad_arguments/0, fun longest_key/0, fun counters/0,
         fun full_table/0, fun garbage_makes_room/0]).

example() ->
    Ages = grain_table:new(),
    true = grain_table:insert(Ages, [{<<"ann">>, <<41>>}, {<<"bob">>, <<37>>}, {<<"eve">>, <<29>>}]),
    false = grain_table:insert_new(Ages, {<<"ann">>, <<0>>}),
    [{<<"bob">>, <<37>>}] = grain_table:lookup(Ages, <<"bob">>),
    <<"eve">> = grain_table:next(Ages, <<"bob">>).

range_example() ->
    Ages = grain_table:new(),
    true = grain_table:insert(Ages, [{<<"ann">>, <<41>>}, {<<"bob">>, <<37>>}, {<<"eve">>, <<29>>}]),
    {[{<<"bob">>, _}], Rest} = grain_table:select(Ages, {<<"b">>, infinity}, 1),
    {[{<<"eve">>, _}], Last} = grain_table:select(Rest),
    '$end_of_table' = grain_table:select(Last).

bad_arguments() ->
    T = grain_table:new([{byte_limit, infinity}]),
    Good = {<<"k">>, <<"v">>},
    true = grain_table:insert(T, Good),
    Keyed = [lookup, member, take, delete, next, prev],
    [begin
         [?RAISES(badarg, grain_table:Call(T, Key)) || Call <- Keyed],
         ?RAISES(badarg, grain_table:update_counter(T, Key, 1)),
         ?RAISES(badarg, grain_table:insert(T, {Key, <<>>})),
         ?RAISES(badarg, grain_table:insert_new(T, {Key, <<>>})),
         ?RAISES(badarg, grain_table:insert(T, [{<<"new">>, <<>>}, {Key, <<>>}])),
         ?RAISES(badarg, grain_table:select(T, {Key, infinity}, 1)),
         ?RAISES(badarg, grain_table:select_reverse(T, {<<>>, Key}, 1))
     end
     || Key <- [k, 1, "k", [<<"k">>], <<1:7>>, bytes(1 bsl 20 + 1)]],
    Many = [{<<N:32>>, <<>>} || N <- lists:seq(1, 5000)],
    [begin
         ?RAISES(badarg, grain_table:insert(T, Object)),
         ?RAISES(badarg, grain_table:insert_new(T, Object)),
         ?RAISES(badarg, grain_table:insert(T, Many ++ [Object]))
     end
     || Object <- [k, {<<"k">>}, {<<"k">>, v}, {<<"k">>, <<1:1>>}, {<<>>, <<>>, <<>>}, [Good | k]]],
    ?RAISES(badarg, grain_table:insert_new(T, [Good])),
    [begin
         [?RAISES(badarg, grain_table:Call(Table, <<"k">>)) || Call <- Keyed],
         [?RAISES(badarg, grain_table:Call(Table))
          || Call <- [first, last, tab2list, delete_all_objects, reclaim, select]],
         [?RAISES(badarg, grain_table:info(Table, Item)) || Item <- [size, memory]],
         ?RAISES(badarg, grain_table:insert(Table, [])),
         ?RAISES(badarg, grain_table:insert_new(Table, Good)),
         ?RAISES(badarg, grain_table:update_counter(Table, <<>>, 1))
     end
     || Table <- [table, make_ref(), ets:new(other, []), atomics:new(1, [])]],
    [?RAISES(badarg, grain_table:select(T, ?ALL, Limit)) || Limit <- [0, -1, 1.0, all]],
    [?RAISES(badarg, grain_table:new(Options))
     || Options <- [set, [set], [{byte_limit, 0}], [{byte_limit, 1 bsl 64}]]],
    ?RAISES(badarg, grain_table:info(T, owner)),
    ?RAISES(badarg, grain_table:foldl(none, 0, T)),
    {[Good], ?END} = grain_table:select(T, ?ALL, 1 bsl 70).

longest_key() ->
    T = grain_table:new(),
    Key = bytes(1 bsl 20),
    true = grain_table:insert(T, [{<<>>, <<>>}, {Key, Key}, {<<"y">>, <<>>}]),
    Key = grain_table:next(T, <<>>),
    [{<<>>, <<>>}, {Key, Key}, {<<"y">>, <<>>}] = grain_table:tab2list(T),
    [{Key, Key}] = grain_table:take(T, Key).

counters() ->
    T = grain_table:new(),
    Most = 1 bsl 63 - 1,
    Most = grain_table:update_counter(T, <<"n">>, Most),
    ?RAISES(system_limit, grain_table:update_counter(T, <<"n">>, 1)),
    [?RAISES(badarg, grain_table:update_counter(T, <<"n">>, Bad)) || Bad <- [Most + 1, 1.0, {2, 1}]],
    [{_, <<Most:64/signed-native>>}] = grain_table:lookup(T, <<"n">>),
    true = grain_table:insert(T, {<<"n">>, <<"short">>}),
    ?RAISES(badarg, grain_table:update_counter(T, <<"n">>, 1)).

full_table() ->
    ?RAISES(no_memory, grain_table:new([{byte_limit, 1}])),
    Limit = 1 bsl 20,
    T = grain_table:new([{byte_limit, Limit}]),
    Objects = [{<<N:32>>, bytes(1000)} || N <- lists:seq(1, 2000)],
    ?RAISES(no_memory, grain_table:insert(T, Objects)),
    Size = grain_table:info(T, size),
    true = Size > 500,
    true = grain_table:info(T, memory) * erlang:system_info(wordsize) =< Limit,
    ?RAISES(no_memory, grain_table:insert(T, {<<1:32>>, bytes(50000)})),
    ?RAISES(no_memory, grain_table:insert_new(T, {<<"new">>, bytes(50000)})),
    ?RAISES(no_memory, grain_table:update_counter(T, bytes(50000), 1)),
    false = grain_table:insert_new(T, {<<1:32>>, bytes(50000)}),
    true = grain_table:tab2list(T) =:= lists:sublist(Objects, Size),
    true = grain_table:delete_all_objects(T),
    true = grain_table:insert(T, lists:sublist(Objects, 500)).

%% The garbage of each round must be freed for the next, in the middle of a short list.
garbage_makes_room() ->
    T = grain_table:new([{byte_limit, 1 bsl 20}]),
    ?RAISES(no_memory, grain_table:insert(T, [{<<N:32>>, bytes(5000)} || N <- lists:seq(1, 300)])),
    [true = grain_table:delete(T, <<N:32>>) || N <- [10, 11, 12]],
    [begin
         Objects = [{<<N:32>>, <<Round:5000/unit:8>>} || N <- lists:seq(1, 8)],
         true = grain_table:insert(T, Objects),
         {Objects, _} = grain_table:select(T, ?ALL, 8)
     end
     || Round <- lists:seq(1, 50)].
