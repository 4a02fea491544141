# The case study of Vuthipadadon (2009): arrival rates from its Table 5.1, skill levels from
# Table E.1 and service times from Table E.2. Try:
#   holdtime compare thirty_two_agents --policy skill_levels --policy least_total_flow --bound
format: 1
name: Thirty-two agents
description: A real center's nine call types and skill levels, against routing by optimization.
time_unit: s
horizon: 172.5        # 30 calls on average, as published. Set 10h to see the center when it is busy
classes:              # 626 calls an hour. Each type's work is its most common time in the table
  t1: {arrivals: {rate: 0.0652778}, service: 142.8}
  t2: {arrivals: {rate: 0.00305556}, service: 143.4}
  t3: {arrivals: {rate: 0.00222222}, service: 142.8}
  t4: {arrivals: {rate: 0.0163889}, service: 141}
  t5: {arrivals: {rate: 0.0716667}, service: 187.8}
  t6: {arrivals: {rate: 0.0113889}, service: 177}
  t7: {arrivals: {rate: 0.000833333}, service: 138}
  t8: {arrivals: {rate: 0.00277778}, service: 220.8}
  t9: {arrivals: {rate: 0.000277778}, service: 168.6}
# An agent's time is the work ÷ their speed. The table gives times beyond their skills as well.
pools:
  a1:
    names: [Agent 1]
    skills: [t1, t7]
    speed: {t1: 0.93701, t7: 1.1616}
  a2:
    names: [Agent 2]
    skills: [t4, t5, t9]
    speed: {t1: 0.75316, t2: 0.97154, t4: 0.9751, t5: 1.0229, t6: 0.94855, t7: 0.79585}
  a3:
    names: [Agent 3]
    skills: [t2, t4, t5, t6]
    speed: {t2: 0.90189, t4: 1.1809, t5: 1.0756, t6: 0.8806}
  a4:
    names: [Agent 4]
    skills: [t1, t5, t7]
    speed: {t3: 0.49174, t4: 1.526, t5: 0.93433, t7: 1.3609}
  a5:
    names: [Agent 5]
    skills: [t4, t5, t6, t9]
    speed: {t2: 0.69275, t4: 0.74603, t5: 0.79241, t6: 0.74121, t9: 0.72237}
  a6:
    names: [Agent 6]
    skills: [t4, t5, t9]
    speed: {t4: 1.1298, t5: 1.0574, t9: 1.0604}
  a7:
    names: [Agent 7]
    skills: [t2, t4, t6]
    speed: {t2: 0.94466, t4: 0.84229, t5: 0.96904, t6: 0.98333}
  a8:
    names: [Agent 8]
    skills: [t1, t5, t7]
    speed: {t1: 0.88806, t4: 0.95918, t5: 0.95427, t7: 1.0952}
  a9:
    names: [Agent 9]
    skills: [t4, t5, t9]
    speed: {t5: 0.85519, t9: 1.102}
  a10:
    names: [Agent 10]
    skills: [t4, t5, t6, t9]
    speed: {t2: 0.79667, t4: 0.9252, t5: 0.92059, t6: 0.93949, t9: 0.65349}
  a11:
    names: [Agent 11]
    skills: [t1, t3]
    speed: {t1: 0.91188, t5: 3.2604, t7: 1.0648}
  a12:
    names: [Agent 12]
    skills: [t1, t4, t6]
    speed: {t1: 0.94821, t2: 0.9917, t4: 1.1692, t6: 1.1007, t7: 0.93496, t9: 0.88924}
  a13:
    names: [Agent 13]
    skills: [t2, t4, t5, t6, t9]
    speed: {t4: 1.1137, t5: 0.99682, t6: 1.0727, t9: 0.5842}
  a14:
    names: [Agent 14]
    skills: [t1, t5, t7, t9]
    speed: {t1: 0.90152, t5: 2.1586, t7: 1.2105}
  a15:
    names: [Agent 15]
    skills: [t1, t7]
    speed: {t1: 0.93333}
  a16:
    names: [Agent 16]
    skills: [t1, t2, t5, t6, t7]
    speed: {t1: 0.74608, t2: 0.9053, t4: 0.67919, t5: 0.82586, t6: 0.7375, t7: 0.93496}
  a17:
    names: [Agent 17]
    skills: [t4, t5, t6, t9]
    speed: {t4: 0.9252, t5: 0.86226, t9: 1.456}
  a18:
    names: [Agent 18]
    skills: [t1, t2, t5, t6]
    speed: {t1: 0.82353, t2: 1.1891, t4: 0.81597, t5: 1.033, t6: 1.0208}
  a19:
    names: [Agent 19]
    skills: [t1, t2, t3, t4, t5, t8]
    speed: {t1: 0.88476, t2: 1.1381, t3: 0.61979, t4: 0.98739, t5: 0.96308, t8: 0.80702}
  a20:
    names: [Agent 20]
    skills: [t2, t4, t5, t6, t8]
    speed: {t1: 2.0517, t2: 0.79402, t4: 1.0633, t5: 0.99682, t8: 0.84793}
  a21:
    names: [Agent 21]
    skills: [t5, t9]
    speed: {t5: 0.80463}
  a22:
    names: [Agent 22]
    skills: [t1, t2, t4, t5, t6, t9]
    speed: {t1: 1.2526, t2: 0.90189, t4: 0.98326, t5: 1.2275, t6: 1.2292, t7: 1.6429}
  a23:
    names: [Agent 23]
    skills: [t2, t4, t5, t6, t9]
    speed: {t2: 0.77597, t4: 0.75806, t5: 0.8743, t6: 0.86006, t9: 0.80286}
  a24:
    names: [Agent 24]
    skills: [t2, t4, t5, t6, t9]
    speed: {t1: 0.96748, t2: 1.2849, t4: 1.0981, t5: 1.1179, t6: 1.2607}
  a25:
    names: [Agent 25]
    skills: [t1, t4, t5, t6, t7]
    speed: {t1: 0.99167, t2: 1.0042, t4: 0.99576, t5: 1.0064, t6: 1.0068, t7: 0.89844}
  a26:
    names: [Agent 26]
    skills: [t1, t2, t5, t6, t7]
    speed: {t1: 0.82353, t2: 0.90875, t4: 1.0398, t5: 1.0262, t6: 1.0034, t7: 0.73482, t8: 8.5581}
  a27:
    names: [Agent 27]
    skills: [t1, t5]
    speed: {t1: 0.97541, t2: 0.90875, t4: 1.0491, t5: 0.89429}
  a28:
    names: [Agent 28]
    skills: [t1, t2, t3, t4, t5, t6, t9]
    speed: {t1: 1.1841, t3: 0.91188, t4: 1.5772, t5: 1.1382, t8: 1.0484}
  a29:
    names: [Agent 29]
    skills: [t2, t4, t5]
    speed: {t2: 1.5828, t4: 1.093, t5: 1.2275}
  a30:
    names: [Agent 30]
    skills: [t1, t2, t6]
  a31:
    names: [Agent 31]
    skills: [t1]
    speed: {t1: 0.61026}
  a32:
    names: [Agent 32]
    skills: [t1, t2, t5, t7]
    speed: {t1: 1.3149, t2: 0.87226, t3: 4.6667, t4: 2.1171, t5: 1.2275, t6: 1.0688, t7: 1.3218}
routing:              # the center's own rule. Level 1 is the best
  policy: skill_levels
  levels:
    t1: {a1: 4, a4: 1, a8: 1, a11: 3, a12: 3, a14: 3, a15: 1, a16: 1, a18: 1, a19: 3, a22: 3,
         a25: 3, a26: 4, a27: 1, a28: 3, a30: 3, a31: 1, a32: 4}
    t2: {a3: 2, a7: 2, a13: 2, a16: 3, a18: 3, a19: 2, a20: 2, a22: 2, a23: 2, a24: 1, a26: 1,
         a28: 4, a29: 1, a30: 4, a32: 4}
    t3: {a11: 3, a19: 3, a28: 3}
    t4: {a2: 4, a3: 2, a5: 2, a6: 1, a7: 2, a9: 2, a10: 2, a12: 2, a13: 2, a17: 2, a19: 2, a20: 2,
         a22: 2, a23: 2, a24: 2, a25: 3, a28: 4, a29: 2}
    t5: {a2: 4, a3: 1, a4: 3, a5: 1, a6: 1, a8: 3, a9: 1, a10: 2, a13: 1, a14: 1, a16: 3, a17: 2,
         a18: 3, a19: 2, a20: 2, a21: 1, a22: 1, a23: 1, a24: 1, a25: 3, a26: 1, a27: 3, a28: 4,
         a29: 1, a32: 4}
    t6: {a3: 3, a5: 1, a7: 1, a10: 1, a12: 1, a13: 1, a16: 3, a17: 1, a18: 3, a20: 2, a22: 1,
         a23: 1, a24: 1, a25: 3, a26: 1, a28: 4, a30: 4}
    t7: {a1: 4, a4: 1, a8: 1, a14: 3, a15: 1, a16: 1, a25: 3, a26: 4, a32: 4}
    t8: {a19: 1, a20: 1}
    t9: {a2: 4, a5: 1, a6: 1, a9: 2, a10: 2, a13: 2, a14: 2, a17: 2, a21: 2, a22: 2, a23: 2,
         a24: 2, a28: 4}
optimize:
  choose_routing:
