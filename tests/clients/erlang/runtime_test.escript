#!/usr/bin/env escript
%% The client as a guest of the runtime: where its work runs, its memory, and changes of code.
-mode(compile).
-include("checks.hrl").

-define(MIB, (1 bsl 20)).

main(_) ->
    run([fun reaper_frees_what_is_large/0,
         fun heavy_calls_are_dirty/0, fun full_table_waits_on_dirty_scheduler/0, fun walks_yield/0,
         fun collected_tables_return_memory/0, fun tables_outlive_their_maker/0,
         fun killed_callers_leak_nothing/0, fun idle_tables_return_memory/0, fun upgrade/0,
         fun unload/0]).

%% The schedulers on which Fun was given a turn. A dirty one counts as 0.
turns(Fun) ->
    {Pid, Monitor} = spawn_monitor(fun() -> receive go -> Fun() end end),
    erlang:trace(Pid, true, [running, scheduler_id]),
    Pid ! go,
    receive {'DOWN', Monitor, _, _, Reason} -> normal = Reason end,
    Delivered = erlang:trace_delivered(Pid),
    receive {trace_delivered, _, Delivered} -> traced(Pid) end.

%% Collecting a large heap is dirty work too, so only turns in the client count.
traced(Pid) ->
    receive
        {trace, Pid, in, {grain_table, _, _}, Scheduler} -> [Scheduler | traced(Pid)];
        {trace, Pid, _, _, _} -> traced(Pid)
    after 0 -> []
    end.

is_dirty(Fun) -> lists:member(0, turns(Fun)).

heavy_calls_are_dirty() ->
    [begin
         T = grain_table:new(),
         Bytes = bytes(Size),
         List = [{<<"m", N:32>>, <<>>} || N <- lists:seq(1, Size div 100)],
         [{Call, Heavy} = {Call, is_dirty(fun() -> apply(grain_table, Call, [T | Arguments]) end)}
          || {Call, Arguments} <-
                 [{insert, [{<<"a">>, Bytes}]}, {insert_new, [{<<"b">>, Bytes}]}, {lookup, [<<"a">>]},
                  {tab2list, []}, {take, [<<"a">>]}, {take, [<<"b">>]},
                  {update_counter, [Bytes, 1]}, {first, []}, {last, []}, {next, [<<>>]},
                  {prev, [<<"y">>]}, {select, [?ALL, 1]}, {member, [Bytes]}, {delete, [Bytes]},
                  {insert, [List]}]],
         true = is_dirty(fun() -> grain_table:delete_all_objects(T) end)
     end
     || {Size, Heavy} <- [{1000, false}, {100000, true}]].

full_table_waits_on_dirty_scheduler() ->
    T = grain_table:new([{byte_limit, 40000}]),
    true = is_dirty(fun() -> ?RAISES(no_memory, grain_table:insert(T, {<<>>, bytes(50000)})) end).

%% A turn is 4000 reductions. Were the scans not charged, this walk would take a few turns.
walks_yield() ->
    T = filled(100000, 0),
    true = length(turns(fun() -> grain_table:tab2list(T) end)) > 50.

filled(Count, Size) ->
    T = grain_table:new(),
    Value = bytes(Size),
    true = grain_table:insert(T, [{<<N:64>>, Value} || N <- lists:seq(1, Count)]),
    T.

%% Threads' caches keep a little of what was freed.
await_no_tables() -> await(fun() -> grain_table:memory() < 16 * ?MIB end, 6000).

await(_, 0) -> error({still_held, grain_table:memory()});
await(Done, Tries) -> Done() orelse (timer:sleep(10) =:= ok andalso await(Done, Tries - 1)).

status(Folder, Field) ->
    {ok, Status} = file:read_file(Folder ++ "/status"),
    [_, Rest] = binary:split(Status, Field),
    element(1, string:to_integer(string:trim(Rest))).

resident() -> 1024 * status("/proc/self", <<"VmRSS:">>).

%% It runs first, when nothing else can wake the reaper. That sleeps again after each piece of work.
reaper_frees_what_is_large() ->
    Before = grain_table:memory(),
    [Reaper] = [Task || Task <- filelib:wildcard("/proc/self/task/*"),
                        file:read_file(Task ++ "/comm") =:= {ok, <<"grain_reaper\n">>}],
    Sleeps = fun() -> status(Reaper, <<"\nvoluntary_ctxt_switches:">>) end,
    await(fun() -> Sleeps() > 0 end, 6000),
    Wakes = fun(Fun) -> Old = Sleeps(), Fun(), await(fun() -> Sleeps() > Old end, 6000) end,
    T = grain_table:new(),
    true = grain_table:insert(T, {<<>>, bytes(50 * ?MIB)}),
    Wakes(fun() -> false = is_dirty(fun() -> grain_table:delete(T, <<>>) end) end),
    await(fun() -> grain_table:memory() < Before + ?MIB end, 6000),
    Wakes(fun() -> together([fun() -> grain_table:info(filled(1000, 0), size) end]) end),
    0 = grain_table:info(T, size).

collected_tables_return_memory() ->
    [begin
         [Peak] = together([fun() ->
                                Held = [filled(Count, Size) || _ <- lists:seq(1, Tables)],
                                true = grain_table:memory() >= Tables * Count * Size,
                                Resident = resident(),
                                Tables = length(Held),
                                Resident
                            end]),
         await_no_tables(),
         await(fun() -> resident() < Peak - 40 * ?MIB end, 6000)
     end
     || {Tables, Count, Size} <- [{1, 50000, 2000}, {2000, 10, 5000}, {1, 10, 10 * ?MIB}]].

tables_outlive_their_maker() ->
    Holder = ets:new(holder, [public]),
    together([fun() -> ets:insert(Holder, {table, filled(20000, 2000)}) end]),
    [20000] = together([fun() -> length(grain_table:tab2list(ets:lookup_element(Holder, table, 2))) end]),
    true = grain_table:memory() > 32 * ?MIB,
    ets:delete(Holder),
    await_no_tables().

killed_callers_leak_nothing() ->
    Parent = self(),
    Objects = [{<<N:64>>, Value} || Value <- [bytes(2000)], N <- lists:seq(1, 20000)],
    Pid = spawn(fun() ->
                    T = grain_table:new(),
                    Parent ! started,
                    (fun Again() -> grain_table:insert(T, Objects), Again() end)()
                end),
    receive started -> await(fun() -> grain_table:memory() > 20 * ?MIB end, 6000) end,
    exit(Pid, kill),
    await_no_tables().

idle_tables_return_memory() ->
    T = filled(1000, 0),
    Empty = grain_table:info(T, memory),
    true = grain_table:insert(T, [{<<N>>, bytes(10 * ?MIB)} || N <- lists:seq(1, 4)]),
    true = grain_table:info(T, memory) * erlang:system_info(wordsize) > 40 * ?MIB,
    [true = grain_table:delete(T, <<N>>) || N <- lists:seq(1, 4)],
    true = grain_table:reclaim(T),
    true = grain_table:info(T, memory) < 2 * Empty,
    await_no_tables(),
    true = grain_table:delete_all_objects(T),
    true = grain_table:info(T, memory) < Empty div 2.

%% The new library is a second copy of grain, in the priv folder of an application.
upgrade() ->
    Old = filename:dirname(code:which(grain_table)),
    New = filename:join(os:getenv("TEST_TMPDIR"), "application"),
    [begin
         ok = filelib:ensure_path(filename:join(New, Folder)),
         {ok, _} = file:copy(filename:join(Old, File), filename:join([New, Folder, File]))
     end
     || {Folder, File} <- [{"ebin", "grain_table.beam"}, {"priv", "grain_table_nif.so"}]],
    together([fun() ->
                  T = filled(20000, 2000),
                  {_, Rest} = grain_table:select(T, ?ALL, 19999),
                  [begin
                       true = code:add_patha(Folder),
                       {module, _} = code:load_file(grain_table),
                       true = code:soft_purge(grain_table),
                       {[{<<20000:64>>, _}], _} = grain_table:select(Rest),
                       true = grain_table:insert(T, {<<1:64>>, bytes(?MIB)}),
                       20000 = grain_table:info(T, size)
                   end
                   || Folder <- [Old, filename:join(New, "ebin")]]
              end]),
    {ok, Maps} = file:read_file("/proc/self/maps"),
    {_, _} = binary:match(Maps, <<"priv/grain_table_nif.so">>),
    await_no_tables().

%% The last table goes when its module has gone.
unload() ->
    together([fun() ->
                  T = filled(20000, 2000),
                  true = code:delete(grain_table),
                  code:purge(grain_table),
                  false = code:is_loaded(grain_table),
                  put(table, T),
                  ok
              end]),
    await_no_tables(),
    1 = grain_table:info(filled(1, 1), size).
