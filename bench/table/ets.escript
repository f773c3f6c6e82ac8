#!/usr/bin/env escript
%% The Erlang side of the table's benchmark. Its arguments are the key range, and the folder of
%% grain_table.beam. For each line
%%
%%     SETTING THREADS MICROSECONDS INSERTS ERASES SEED
%%
%% it runs a mix, with those shares in 65536ths and lookups for the rest, and prints the operations
%% per microsecond. A setting's table is filled on first use, and kept. The line
%%
%%     keys FILE
%%
%% drops the tables, takes later keys from a file of keys of one length, and prints that length.
-mode(compile).
-compile({inline, [key/2, value/2, operate/5, lookup/3, insert_new/3, delete/3]}).

main([Range, Client]) ->
    true = code:add_patha(Client),
    serve(list_to_integer(Range), binary, #{}).

%% The module, the form of the keys, and the options. Binaries is the form of the present key set.
%% decentralized_counters is on by default for an ordered_set with write_concurrency.
setting("nif", Binaries) -> {grain_table, Binaries, []};
setting("loop", binary) -> {none, integer, []};
setting("loop", Binaries) -> {none, Binaries, []};
setting("ets_binary" ++ Suffix, Binaries) -> {ets, Binaries, options(Suffix)};
setting("ets" ++ Suffix, _) -> {ets, integer, options(Suffix)}.

options("") -> [{write_concurrency, true}];
options("_read") -> [{write_concurrency, true}, {read_concurrency, true}];
options("_central") -> [{write_concurrency, true}, {decentralized_counters, false}];
options("_plain") -> [].

serve(Range, Binaries, Tables) ->
    case io:get_line("") of
        eof ->
            ok;
        "keys " ++ Path ->
            [ets:delete(Table) || {"ets" ++ _, Table} <- maps:to_list(Tables)],
            {ok, Keys} = file:read_file(list_to_binary(lists:droplast(Path))),
            Length = byte_size(Keys) div Range,
            %% A process that held so large a binary itself would collect its garbage more often.
            persistent_term:put(keys, {listed, Keys, Length}),
            io:format("~b~n", [Length]),
            serve(Range, persistent_term:get(keys), #{});
        Line ->
            [Name | Numbers] = string:lexemes(Line, " \n"),
            {Module, Form, Options} = setting(Name, Binaries),
            Table = case Tables of
                        #{Name := Known} -> Known;
                        #{} -> filled(Module, Form, Options, Range)
                    end,
            Rate = run(Module, Table, Form, Range, [list_to_integer(N) || N <- Numbers]),
            io:format("~f~n", [Rate]),
            serve(Range, Binaries, Tables#{Name => Table})
    end.

filled(none, _, _, _) ->
    none;
filled(Module, Form, Options, Range) ->
    Table = case Module of
                ets -> ets:new(table, [ordered_set, public | Options]);
                grain_table -> grain_table:new(Options)
            end,
    fill(Module, Table, Form, Range, Range div 2, rand:mwc59_seed(1)),
    Table.

fill(_, _, _, _, 0, _) ->
    ok;
fill(Module, Table, Form, Range, Left, State) ->
    Added = case operate(insert, Module, Table, Form, rand:mwc59_value32(State) rem Range) of
                true -> 1;
                false -> 0
            end,
    fill(Module, Table, Form, Range, Left - Added, rand:mwc59(State)).

%% One process on each scheduler, so that none waits for the load balancer.
run(Module, Table, Form, Range, [Threads, Microseconds, Inserts, Erases, Seed]) ->
    Parent = self(),
    Start = erlang:monotonic_time(nanosecond),
    Job = {Module, Table, Form, Range, Inserts, Inserts + Erases, Start + 1000 * Microseconds},
    Workers =
        [spawn_opt(fun() ->
                       State = rand:mwc59_seed(Seed * 4096 + N),
                       Count = loop(Job, State, 0),
                       Parent ! {self(), Count, erlang:monotonic_time(nanosecond)}
                   end,
                   [link, {scheduler, 1 + N rem erlang:system_info(schedulers_online)}])
         || N <- lists:seq(0, Threads - 1)],
    {Counts, Ends} = lists:unzip([receive {Worker, C, E} -> {C, E} end || Worker <- Workers]),
    1000 * lists:sum(Counts) / (lists:max(Ends) - Start).

loop({Module, Table, Form, Range, InsertsBelow, ErasesBelow, Deadline} = Job, State, Count) ->
    Next = batch(Module, Table, Form, Range, InsertsBelow, ErasesBelow, State, 512),
    case erlang:monotonic_time(nanosecond) < Deadline of
        true -> loop(Job, Next, Count + 512);
        false -> Count + 512
    end.

%% mwc59 is the fastest generator of the standard library. No number here becomes a bignum.
batch(_, _, _, _, _, _, State, 0) ->
    State;
batch(Module, Table, Form, Range, InsertsBelow, ErasesBelow, State, Left) ->
    Choice = State band 65535,
    Second = rand:mwc59(State),
    Number = rand:mwc59_value32(Second) rem Range,
    if
        Choice >= ErasesBelow -> operate(lookup, Module, Table, Form, Number);
        Choice < InsertsBelow -> operate(insert, Module, Table, Form, Number);
        true -> operate(erase, Module, Table, Form, Number)
    end,
    batch(Module, Table, Form, Range, InsertsBelow, ErasesBelow, rand:mwc59(Second), Left - 1).

operate(lookup, Module, Table, Form, Number) ->
    case lookup(Module, Table, key(Form, Number)) of
        [] -> ok;
        [{_, Number}] -> ok;
        [{_, <<Number:64>>}] -> ok
    end;
operate(insert, Module, Table, Form, Number) ->
    insert_new(Module, Table, {key(Form, Number), value(Form, Number)});
operate(erase, Module, Table, Form, Number) ->
    delete(Module, Table, key(Form, Number)).

%% A call through a variable would look its function up each time.
lookup(ets, Table, Key) -> ets:lookup(Table, Key);
lookup(grain_table, Table, Key) -> grain_table:lookup(Table, Key);
lookup(none, _, _) -> [].

insert_new(ets, Table, Object) -> ets:insert_new(Table, Object);
insert_new(grain_table, Table, Object) -> grain_table:insert_new(Table, Object);
insert_new(none, _, _) -> true.

delete(ets, Table, Key) -> ets:delete(Table, Key);
delete(grain_table, Table, Key) -> grain_table:delete(Table, Key);
delete(none, _, _) -> true.

key(integer, Number) -> Number;
key(binary, Number) -> <<Number:64>>;
%% So short a part is copied, and no table keeps a reference to the list.
key({listed, Keys, Length}, Number) -> binary_part(Keys, Number * Length, Length).

value(integer, Number) -> Number;
value(_, Number) -> <<Number:64>>.
