# For `promtool test rules`. Each case lists every alert that fires.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a healthy worker, busy on one loop and idle on the other
    interval: 1m
    input_series:
      - {series: 'up{job="exdate", instance="a"}', values: 1x30}
      - {series: 'exdate_kafka_up{instance="a"}', values: 1x10 0 1x19}
      - {series: 'exdate_redis_up{instance="a"}', values: 1x30}
      - {series: 'exdate_loop_last_turn_timestamp_seconds{loop="intake"}', values: 0+60x30}
      - {series: 'exdate_lag_offsets{instance="a", loop="intake", topic="t"}', values: 60000x30}
      - {series: 'exdate_lag_offsets{instance="b", loop="intake", topic="t"}', values: 60000x30}
      - {series: 'exdate_lag_offsets{loop="adjuster", topic="j"}', values: 0x30}
      - {series: 'exdate_transactions_total{loop="intake", outcome="committed"}', values: 0+600x30}
      - {series: 'exdate_transactions_total{loop="intake", outcome="failed"}', values: 0x10 2x19}
      - {series: 'exdate_transactions_total{loop="adjuster", outcome="committed"}', values: 9x30}
      - {series: 'exdate_rejected_records_total{reason="invalid"}', values: 4x30}
      - {series: 'exdate_partitions{loop="adjuster", state="recovering"}', values: 4x3 0x26}
      - {series: exdate_waiting_symbols, values: 0x10 1 1 0x17}
      - {series: exdate_held_positions, values: 0x30}
      - {series: 'exdate_doubts{about="position"}', values: 0x10 7 7 0x17}
      - {series: 'exdate_doubts{about="market"}', values: 0x10 90x9 0x9}
      - {series: exdate_unconfirmed_actions, values: 1x5 0x24}
      - {series: exdate_closes_held_back, values: 200x2 0x27}
      - {series: 'exdate_loop_stalled{loop="intake"}', values: 0x30}
      - {series: 'exdate_input_gaps_total{cause="deleted"}', values: 1x30}
      - {series: 'up{job="exdate-margin", instance="m"}', values: 1x30}
      - {series: 'exdate_margin_publishing{instance="m"}', values: 0x2 1x27}
      - {series: 'exdate_margin_publishing{instance="n"}', values: 0x30}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[30m])
        eval_time: 30m
        exp_samples: []

  - name: a book that needs a person
    interval: 1m
    input_series:
      - {series: 'up{job="exdate", instance="a"}', values: 1x20}
      - {series: exdate_waiting_symbols, values: 1x20}
      - {series: exdate_held_positions, values: 3x20}
      - {series: 'exdate_doubts{about="book"}', values: 1x20}
      - {series: 'exdate_doubts{about="position"}', values: 4x20}
      - {series: 'exdate_doubts{about="market"}', values: 1x20}
      - {series: exdate_unconfirmed_actions, values: 1x20}
      - {series: exdate_closes_held_back, values: 1x20}
      - {series: 'exdate_rejected_records_total{reason="too_late"}', values: 0x18 1 1}
      - {series: 'exdate_input_gaps_total{cause="deleted"}', values: 0x18 1 1}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ExdateAdjustmentWaiting"}', value: 1}
          - {labels: '{alertname="ExdateBookInDoubt"}', value: 2}
          - {labels: '{alertname="ExdateSymbolLeftBehind"}', value: 1}
          - {labels: '{alertname="ExdateActionUnconfirmed"}', value: 1}
          - {labels: '{alertname="ExdatePositionsHeld"}', value: 1}
          - {labels: '{alertname="ExdateClosesHeldBack"}', value: 1}
          - {labels: '{alertname="ExdateRecordsRejected"}', value: 1}
          - {labels: '{alertname="ExdateInputGap"}', value: 1}

  - name: one worker down, and the other in every kind of trouble
    interval: 1m
    input_series:
      - {series: 'up{job="exdate", instance="a"}', values: 1x20}
      - {series: 'up{job="exdate", instance="b"}', values: 0x20}
      - {series: 'exdate_kafka_up{instance="a"}', values: 0x20}
      - {series: 'exdate_redis_up{instance="a"}', values: 0x20}
      - {series: 'exdate_loop_last_turn_timestamp_seconds{loop="intake"}', values: 0x20}
      - {series: 'exdate_lag_offsets{loop="intake", topic="t"}', values: 200000x20}
      - {series: 'exdate_lag_offsets{loop="adjuster", topic="j"}', values: 20000x20}
      - {series: 'exdate_transactions_total{loop="intake", outcome="committed"}', values: 9x20}
      - {series: 'exdate_transactions_total{loop="adjuster", outcome="committed"}', values: 0+1x20}
      - {series: 'exdate_transactions_total{loop="adjuster", outcome="failed"}', values: 0+1x20}
      - {series: 'exdate_partitions{loop="adjuster", state="recovering"}', values: 1x20}
      - {series: 'exdate_loop_stalled{loop="intake"}', values: 1x20}
      - {series: 'up{job="exdate-margin", instance="m"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ExdateWorkerDown"}', value: 1}
          - {labels: '{alertname="ExdateKafkaUnreachable"}', value: 1}
          - {labels: '{alertname="ExdateRedisDown"}', value: 1}
          - {labels: '{alertname="ExdateLoopStuck"}', value: 1}
          - {labels: '{alertname="ExdateLagging"}', value: 2}
          - {labels: '{alertname="ExdateStalled"}', value: 1}
          - {labels: '{alertname="ExdateTransactionsFailing"}', value: 1}
          - {labels: '{alertname="ExdateSlowRecovery"}', value: 1}
          - {labels: '{alertname="ExdateNotCommitting"}', value: 1}
          - {labels: '{alertname="ExdateNoMargins"}', value: 1}

  - name: no worker is even listed
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ExdateNoWorker"}', value: 1}
