format: 1
name: IT projects
description: Ten tasks for three skilled agents, planned against late releases and longer work.
time_unit: h
jobs:
  agents:
    network_desk: [network, security]
    database_desk: [database, storage]
    generalist: [network, database]
  listed:
    # A project is a chain of tasks, with its due date and weight on the last.
    - {name: mail_design, work: 3, skills: network}
    - {name: mail_firewall, work: 4, skills: security, after: mail_design}
    - {name: mail_move, work: 5, skills: database, after: mail_firewall, due: 18, weight: 3}
    - {name: crm_disks, work: 4, release: 2, skills: storage}
    - {name: crm_load, work: 6, skills: database, after: crm_disks, due: 17, weight: 2}
    - {name: vpn_links, work: 5, release: 1, skills: network}
    - {name: vpn_audit, work: 2, skills: security, after: vpn_links, due: 15, weight: 2}
    - {name: backup, work: 3, release: 4, skills: storage, due: 16}
    - {name: wifi, work: 4, release: 3, skills: network, due: 14}
    - {name: reports, work: 2, release: 6, skills: database, due: 13}
  delays:
    # A project may start up to 4 hours late, but all of them by no more than 6 together.
    release: {most: {mail_design: 4, crm_disks: 4, vpn_links: 4, wifi: 4}, total: 6}
    # A task may take half as long again, and all of them 4 hours more.
    work: {share: 0.5, total: 4}
