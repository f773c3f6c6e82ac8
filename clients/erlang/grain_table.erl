%% An ordered table of binaries with calls like those of ETS, on grain's C table. docs/erlang.md is
%% its manual.
%%
%% A native function's last argument is the weight of the others: their bytes, and ?ITEM more for
%% each object of a list. A heavy call moves to a dirty scheduler. Long walks are loops here, over
%% short native scans, so they yield like any Erlang code.
-module(grain_table).

-export([new/0, new/1, insert/2, insert_new/2, update_counter/3, lookup/2, member/2, take/2,
         delete/2, delete_all_objects/1, first/1, last/1, next/2, prev/2, select/3,
         select_reverse/3, select/1, foldl/3, foldr/3, tab2list/1, info/2, reclaim/1, memory/0]).
-export_type([table/0, object/0, range/0, continuation/0]).

-on_load(load/0).

-define(ITEM, 512).
-define(END, '$end_of_table').
-define(ALL, {<<>>, infinity}).
%% The objects that a fold fetches at once, and the most that one native scan is asked for.
-define(FOLD_CHUNK, 100).
-define(SCAN_CHUNK, 1000).

%% The keys that a walk has yet to visit. Once it has begun, its starting bound is a visited key.
-record(walk, {table, low, high, way, begun = false, limit}).

-opaque table() :: reference().
-opaque continuation() :: #walk{} | ?END.
-type object() :: {Key :: binary(), Value :: binary()}.
-type range() :: {Low :: binary(), High :: binary() | infinity}.
-type chunk() :: {[object(), ...], continuation()} | ?END.

%% The library is beside the module, or in the priv folder of its application. The code path comes
%% first, because during an upgrade code:which/1 still names the old module.
load() ->
    Here = case code:where_is_file(?MODULE_STRING ".beam") of
               non_existing -> filename:dirname(code:which(?MODULE));
               Module -> filename:dirname(Module)
           end,
    Beside = filename:join(Here, "grain_table_nif"),
    case filelib:is_regular(Beside ++ ".so") of
        true -> erlang:load_nif(Beside, 0);
        false -> erlang:load_nif(filename:join([Here, "..", "priv", "grain_table_nif"]), 0)
    end.

-spec new() -> table().
new() -> new([]).

-spec new([{byte_limit, pos_integer() | infinity}]) -> table().
new([]) -> nif_new(0, 0);
new([{byte_limit, infinity}]) -> nif_new(0, 0);
new([{byte_limit, Bytes}]) when is_integer(Bytes), Bytes > 0 -> nif_new(Bytes, 0);
new(Options) -> error(badarg, [Options]).

-spec insert(table(), object() | [object()]) -> true.
insert(Table, {_, _} = Object) -> insert(Table, [Object]);
insert(Table, Objects) -> nif_insert(Table, Objects, weigh(Objects, 0)).

weigh([], Sum) -> Sum;
weigh([{Key, Value} | Rest], Sum) -> weigh(Rest, Sum + ?ITEM + byte_size(Key) + byte_size(Value));
weigh(_, _) -> error(badarg).

-spec insert_new(table(), object()) -> boolean().
insert_new(Table, {Key, Value} = Object) ->
    nif_insert_new(Table, Object, byte_size(Key) + byte_size(Value));
insert_new(Table, Other) ->
    error(badarg, [Table, Other]).

-spec update_counter(table(), binary(), integer()) -> integer().
update_counter(Table, Key, Amount) -> nif_update_counter(Table, Key, Amount, byte_size(Key)).

-spec lookup(table(), binary()) -> [object()].
lookup(Table, Key) -> nif_lookup(Table, Key, byte_size(Key)).

-spec member(table(), binary()) -> boolean().
member(Table, Key) -> nif_member(Table, Key, byte_size(Key)).

-spec take(table(), binary()) -> [object()].
take(Table, Key) -> nif_take(Table, Key, byte_size(Key)).

-spec delete(table(), binary()) -> true.
delete(Table, Key) -> nif_delete(Table, Key, byte_size(Key)).

-spec first(table()) -> binary() | ?END.
first(Table) -> nif_first(Table, 0).

-spec last(table()) -> binary() | ?END.
last(Table) -> nif_last(Table, 0).

-spec next(table(), binary()) -> binary() | ?END.
next(Table, Key) -> nif_next(Table, Key, byte_size(Key)).

-spec prev(table(), binary()) -> binary() | ?END.
prev(Table, Key) -> nif_prev(Table, Key, byte_size(Key)).

-spec select(table(), range(), pos_integer()) -> chunk().
select(Table, Range, Limit) -> select(walk(Table, Range, up, Limit)).

-spec select_reverse(table(), range(), pos_integer()) -> chunk().
select_reverse(Table, Range, Limit) -> select(walk(Table, Range, down, Limit)).

-spec select(continuation()) -> chunk().
select(?END) ->
    ?END;
select(#walk{limit = Limit} = Walk) ->
    case gather(Walk, Limit, []) of
        {[], _} -> ?END;
        {Objects, Rest} -> {lists:reverse(Objects), Rest}
    end;
select(Other) ->
    error(badarg, [Other]).

-spec foldl(fun((object(), Acc) -> Acc), Acc, table()) -> Acc.
foldl(Fun, Acc, Table) -> fold(Fun, Acc, select(Table, ?ALL, ?FOLD_CHUNK)).

-spec foldr(fun((object(), Acc) -> Acc), Acc, table()) -> Acc.
foldr(Fun, Acc, Table) -> fold(Fun, Acc, select_reverse(Table, ?ALL, ?FOLD_CHUNK)).

fold(Fun, _, _) when not is_function(Fun, 2) -> error(badarg);
fold(_, Acc, ?END) -> Acc;
fold(Fun, Acc, {Objects, Rest}) ->
    Next = lists:foldl(Fun, Acc, Objects),
    fold(Fun, Next, select(Rest)).

-spec tab2list(table()) -> [object()].
tab2list(Table) -> gather_all(walk(Table, ?ALL, down, ?SCAN_CHUNK), []).

gather_all(?END, List) ->
    List;
gather_all(Walk, List) ->
    {Longer, Rest} = gather(Walk, ?SCAN_CHUNK, List),
    gather_all(Rest, Longer).

walk(Table, {Low, High}, Way, Limit)
  when is_binary(Low), is_binary(High) orelse High =:= infinity, is_integer(Limit), Limit > 0 ->
    #walk{table = Table, low = Low, high = High, way = Way, limit = Limit};
walk(_, _, _, _) ->
    error(badarg).

%% Puts the walk's next Wanted objects in front of List. Returns that, and the rest of the walk.
gather(Walk, 0, List) ->
    {List, Walk};
gather(#walk{table = Table, low = Low, high = High, way = Way, begun = Begun} = Walk, Wanted, List) ->
    Weight = byte_size(Low) + if High =:= infinity -> 0; true -> byte_size(High) end,
    case nif_scan(Table, Low, High, Way, Begun, min(Wanted, ?SCAN_CHUNK), List, Weight) of
        {done, _, Longer} ->
            {Longer, ?END};
        {more, Count, [{Key, _} | _] = Longer} ->
            gather(past(Key, Walk), Wanted - Count, Longer);
        {Key, Count, Longer} ->
            Heavy = lookup(Table, Key),
            gather(past(Key, Walk), Wanted - Count - length(Heavy), Heavy ++ Longer)
    end.

past(Key, #walk{way = up} = Walk) -> Walk#walk{low = Key, begun = true};
past(Key, #walk{way = down} = Walk) -> Walk#walk{high = Key, begun = true}.

%% As in ETS, memory is counted in words.
-spec info(table(), size | memory) -> non_neg_integer().
info(Table, size) -> nif_size(Table);
info(Table, memory) -> nif_bytes(Table) div erlang:system_info(wordsize);
info(Table, Item) -> error(badarg, [Table, Item]).

%% The library replaces these.

-spec delete_all_objects(table()) -> true.
delete_all_objects(_) -> erlang:nif_error(not_loaded).

-spec reclaim(table()) -> true.
reclaim(_) -> erlang:nif_error(not_loaded).

-spec memory() -> Bytes :: non_neg_integer().
memory() -> erlang:nif_error(not_loaded).

nif_new(_, _) -> erlang:nif_error(not_loaded).
nif_insert(_, _, _) -> erlang:nif_error(not_loaded).
nif_insert_new(_, _, _) -> erlang:nif_error(not_loaded).
nif_update_counter(_, _, _, _) -> erlang:nif_error(not_loaded).
nif_lookup(_, _, _) -> erlang:nif_error(not_loaded).
nif_member(_, _, _) -> erlang:nif_error(not_loaded).
nif_take(_, _, _) -> erlang:nif_error(not_loaded).
nif_delete(_, _, _) -> erlang:nif_error(not_loaded).
nif_first(_, _) -> erlang:nif_error(not_loaded).
nif_last(_, _) -> erlang:nif_error(not_loaded).
nif_next(_, _, _) -> erlang:nif_error(not_loaded).
nif_prev(_, _, _) -> erlang:nif_error(not_loaded).
nif_scan(_, _, _, _, _, _, _, _) -> erlang:nif_error(not_loaded).
nif_size(_) -> erlang:nif_error(not_loaded).
nif_bytes(_) -> erlang:nif_error(not_loaded).
