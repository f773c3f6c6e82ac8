%% What the tests share.

-define(END, '$end_of_table').
-define(ALL, {<<>>, infinity}).

-define(RAISES(Reason, Call),
        {?LINE, {error, Reason}} = {?LINE, try Call catch error:Reason -> {error, Reason} end}).

%% Runs each test in a process of its own, so that its tables go when it ends.
run(Tests) ->
    lists:foreach(fun(Test) ->
                      io:format("~p~n", [element(2, erlang:fun_info(Test, name))]),
                      together([Test])
                  end,
                  Tests).

%% The results of functions that run side by side.
together(Funs) ->
    Started = [spawn_monitor(fun() -> exit({result, Fun()}) end) || Fun <- Funs],
    [receive
         {'DOWN', Monitor, _, _, {result, Result}} -> Result;
         {'DOWN', Monitor, _, _, Failure} -> io:format("~P~n", [Failure, 40]), halt(1)
     end
     || {_, Monitor} <- Started].

bytes(Size) -> binary:copy(<<"x">>, Size).
