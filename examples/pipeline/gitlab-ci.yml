# A merge request shows its plan, and a merge publishes. Copy this file to .gitlab-ci.yml.
# The runner needs the signalbox command and SIGNALBOX_CONTROL. SIGNALBOX_TOKEN should only
# read, except in the environment "production" on a protected branch.

plan:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - signalbox config sync configs --prune --dry-run --fail-on lost-guards,lost-routes,warnings --markdown > plan.md
  artifacts:
    when: always
    paths: [plan.md]

publish:
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  environment: production
  resource_group: production
  script:
    - signalbox config sync configs --prune --wait --min-proxies 1 --note "$CI_COMMIT_SHORT_SHA $CI_COMMIT_TITLE"
