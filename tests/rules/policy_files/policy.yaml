precedent_policy: 1

settings:
  mode: all_matches
  neutral_outcome: RELEASE
  auto_promote: false
  quality_lookback_days: 14
  strict_mode: false
  on_rule_error: refuse
  error_outcome: null
  preflight: warn

outcomes:
  - CANCEL
  - REVIEW
  - HOLD
  - RELEASE

field_types:
  - field: amount
    type: float
    required: true

graph_fields: []

features:
  - stat: card.uses_1h
    name: Uses of the card
    status: active
    entity_key: card
    aggregation: count
    window: 1h
    filters:
      - field: country
        operator: in
        value:
          - FR
          - 'NO'
    inclusion_policy: previous_events
    empty_value: null

rules:
  - name: HIGH_AMOUNT
    description: Montant élevé
    status: active
    lane: main
    order: 1
    audit_logging: true
    logic: |-
      if $amount > 1000:
          return !HOLD
    examples:
      - name: large
        event:
          amount: 5000
        expected: HOLD
      - name: small
        event:
          amount: 10.0
        expected: null
  - name: RISKY_COUNTRY
    status: active
    lane: main
    order: 2
    logic: |
      if $country in @Risky and stat[card.uses_1h] >= 0:
          return !REVIEW
    examples:
      - name: Norway
        event:
          amount: 1
          country: 'NO'
        stats:
          card.uses_1h: 3
        expected: REVIEW
  - name: RESTING
    status: paused
    lane: main
    order: 7
    logic: |-
      return !CANCEL
  - name: STAFF
    status: active
    lane: allowlist
    logic: |-
      if $card == "staff":
          return !RELEASE

identity_rules:
  - name: Office only
    category: login
    tags:
      - network
    created_by: security team
    enabled: true
    criteria: all
    conditions:
      - fact: ip
        type: CIDR
        operator: eq
        value: 192.0.2.0/24
    on_match:
      decision: allow
      params: {}
    on_no_match:
      decision: step_up
      params:
        attempts: 3
    default_decision:
      decision: deny
      params: {}

lists:
  - name: Risky
    entries:
      - '007'
      - Côte d'Ivoire
      - 'NO'
