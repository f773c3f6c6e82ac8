#!/usr/bin/env escript
%% grain_table and an ordered_set of ETS get the same seeded operations, and must agree.
-mode(compile).
-include("checks.hrl").

main(_) ->
    run([fun one_process/0, fun several_processes/0, fun shared_keys/0, fun walks_beside_writers/0]).

tables() -> {grain_table:new(), ets:new(model, [ordered_set, public, {write_concurrency, true}])}.

one_process() ->
    [begin
         {T, E} = Tables = tables(),
         rand:seed(exsss, Seed),
         [begin
              operate(Tables, <<>>, Keys),
              whole_table(Tables, Keys)
          end
          || _ <- lists:seq(1, 6000)],
         same(Seed, grain_table:tab2list(T), ets:tab2list(E))
     end
     || {Seed, Keys} <- [{1, 10}, {2, 300}, {3, 5000}]].

%% Each process has the keys with one prefix, so it knows what it must find there.
several_processes() ->
    {T, E} = Tables = tables(),
    together([fun() ->
                  rand:seed(exsss, N),
                  [operate(Tables, <<N>>, 500) || _ <- lists:seq(1, 6000)]
              end
              || N <- lists:seq(1, 6)]),
    same(all, grain_table:tab2list(T), ets:tab2list(E)),
    same(size, grain_table:info(T, size), ets:info(E, size)).

%% Of processes that race for a key, one inserts it and one takes it. No addition is lost.
shared_keys() ->
    T = grain_table:new(),
    Keys = [<<N:32>> || N <- lists:seq(1, 5000)],
    Race = fun(Fun) ->
               lists:sort(lists:append(together([fun() -> Fun(N) end || N <- lists:seq(1, 4)])))
           end,
    Won = Race(fun(N) ->
                   [{K, bytes(40 * N)} || K <- Keys, grain_table:insert_new(T, {K, bytes(40 * N)})]
               end),
    same(inserted, [K || {K, _} <- Won], Keys),
    same(taken, Race(fun(_) -> [Object || K <- Keys, Object <- grain_table:take(T, K)] end), Won),
    same(sums, Race(fun(_) -> [grain_table:update_counter(T, <<>>, 1) || _ <- Keys] end),
         lists:seq(1, 4 * length(Keys))).

%% A walk sees, once and in order, every key that stays, and only whole values.
walks_beside_writers() ->
    T = grain_table:new(),
    Stay = [{<<N:16, 0>>, <<>>} || N <- lists:seq(1, 1000)],
    true = grain_table:insert(T, Stay),
    Write = fun(Seed) ->
                rand:seed(exsss, Seed),
                [begin
                     true = grain_table:insert(T, {<<(rand:uniform(1000)):16, 1>>, value()}),
                     grain_table:take(T, <<(rand:uniform(1000)):16, 1>>)
                 end
                 || _ <- lists:seq(1, 10000)]
            end,
    Walk = fun() ->
               [begin
                    Seen = grain_table:tab2list(T),
                    same(order, Seen, lists:ukeysort(1, Seen)),
                    same(stay, [Object || {<<_:16, 0>>, _} = Object <- Seen], Stay),
                    [true = V =:= binary:copy(<<B>>, byte_size(V)) || {_, <<B, _/binary>> = V} <- Seen]
                end
                || _ <- lists:seq(1, 40)]
           end,
    together([Walk, Walk, fun() -> Write(1) end, fun() -> Write(2) end]).

%% Sizes lie on both sides of each limit at which the table or the client changes its way.
key(Prefix, Keys) ->
    N = rand:uniform(Keys) - 1,
    Padding = if N rem 997 =:= 7 -> 70000; true -> element(1 + N rem 8, {0, 0, 0, 6, 20, 62, 63, 300}) end,
    if N =:= 0 -> Prefix; true -> <<Prefix/binary, (N rem 3), (bytes(Padding))/binary, N:16>> end.

value() ->
    Size = case rand:uniform(300) of
               1 -> 65535 + rand:uniform(3);
               2 -> 65000;
               N -> element(1 + N rem 9, {0, 1, 9, 15, 16, 64, 65, 700, 5000})
           end,
    binary:copy(<<(rand:uniform(255))>>, Size).

%% One operation on the keys that begin with Prefix.
operate({T, E} = Tables, Prefix, Keys) ->
    Key = key(Prefix, Keys),
    case rand:uniform(12) of
        N when N =< 2 -> both(Tables, insert, [{Key, value()}]);
        3 -> both(Tables, insert_new, [{Key, value()}]);
        4 -> both(Tables, lookup, [Key]);
        5 -> both(Tables, member, [Key]);
        6 -> both(Tables, take, [Key]);
        7 -> both(Tables, delete, [Key]);
        8 ->
            Count = case rand:uniform(40) of 1 -> 200; Few -> Few rem 4 end,
            Objects = lists:ukeysort(1, [{key(Prefix, Keys), value()} || _ <- lists:seq(1, Count)]),
            both(Tables, insert, [Objects]);
        9 ->
            Amount = rand:uniform(2000) - 1000,
            Counter = <<Prefix/binary, 3, (rand:uniform(5))>>,
            Sum = Amount + case ets:lookup(E, Counter) of
                               [] -> 0;
                               [{_, <<Old:64/signed-native>>}] -> Old
                           end,
            ets:insert(E, {Counter, <<Sum:64/signed-native>>}),
            same(update_counter, grain_table:update_counter(T, Counter, Amount), Sum);
        N when N =< 11 ->
            Call = element(N - 9, {next, prev}),
            same(Call, own(Prefix, grain_table:Call(T, Key)), own(Prefix, ets:Call(E, Key)));
        12 ->
            rand:uniform(10) =:= 1 andalso range(Tables, Key, key(Prefix, Keys))
    end.

own(Prefix, Key) ->
    Size = byte_size(Prefix),
    case Key of
        <<Prefix:Size/binary, _/binary>> -> Key;
        _ -> ?END
    end.

whole_table({T, E} = Tables, Keys) ->
    Cons = fun(Object, List) -> [Object | List] end,
    case rand:uniform(1500) of
        1 -> both(Tables, delete_all_objects, []);
        N when N =< 5 -> both(Tables, tab2list, []);
        N when N =< 10 -> same(foldl, grain_table:foldl(Cons, [], T), ets:foldl(Cons, [], E));
        N when N =< 15 -> same(foldr, grain_table:foldr(Cons, [], T), ets:foldr(Cons, [], E));
        N when N =< 30 -> range(Tables, key(<<>>, Keys), infinity);
        N when N =< 200 -> both(Tables, first, []), both(Tables, last, []);
        _ -> both(Tables, info, [size])
    end.

range({T, E}, Low, High) ->
    Limit = element(rand:uniform(4), {1, 7, 150, 3000}),
    Call = element(rand:uniform(2), {select, select_reverse}),
    Guards = [{'>=', '$1', Low} | [{'=<', '$1', High} || High =/= infinity]],
    Wanted = ets:Call(E, [{{'$1', '_'}, Guards, ['$_']}]),
    chunks(grain_table:Call(T, {Low, High}, Limit), Wanted, Limit).

chunks(Got, [], _) ->
    same(select, Got, ?END);
chunks({Objects, Rest}, Wanted, Limit) ->
    same(select, Objects, lists:sublist(Wanted, Limit)),
    chunks(grain_table:select(Rest), lists:nthtail(length(Objects), Wanted), Limit).

both({T, E}, Call, Arguments) ->
    same(Call, apply(grain_table, Call, [T | Arguments]), apply(ets, Call, [E | Arguments])).

same(_, Result, Result) -> ok;
same(What, Got, Wanted) -> error({What, {got, Got}, {wanted, Wanted}}).
