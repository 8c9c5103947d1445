# The words of column headers, in lower case and without accents, under what they say.
# A key may hold several meanings. Words in a row are joined by _. See meanings.py for how they combine.

# What is measured
power: power pwr p leistung puissance potencia potenza vermogen effekt moc vykon teho 功率 電力
power ac: >-
  pac wac acpower ac_w active_power real_power wirkleistung ausgangsleistung
  werkelijk_vermogen 有功功率 输出功率
power dc: pdc wdc ppv dcpower p_mp pmp eingangsleistung gesamteingangsleistung ingangsvermogen 输入总功率
energy: energy e energie energia energi ertrag yield opbrengst rendement rendimiento rendimento 发电量 発電量 電力量
energy ac: eac
energy total: >-
  etotal gesamtertrag zahlerstand totaalopbrengst meter_reading counter
  gesamtenergie 累计发电量 总发电量
energy daily: etoday eday tagesertrag tagesenergie dagopbrengst 当日发电量 日发电量
current: current i amp amps strom courant corriente corrente stroom prad proud 电流 電流
current ac: iac netzstrom 电网电流
current dc: idc ipv i_mp imp eingangsstrom ingangsstroom 输入电流
voltage: voltage u v volt volts spannung tension tensione tensao voltaje spanning napiecie napeti 电压 電圧
voltage ac: vac uac ua ub uc netzspannung 电网电压
voltage dc: vdc udc vpv upv v_mp vmp eingangsspannung ingangsspanning 输入电压
temperature: temp tmp temperature temperation temperatur temperatura temperatuur t 温度
temperature air: tamb tair ta umgebungstemperatur aussentemperatur lufttemperatur 环境温度 気温
temperature module: tmod tmodule tcell tbom modultemperatur 组件温度
temperature inverter: tinv innentemperatur geratetemperatur 内部温度
irradiance: >-
  irradiance irradiation irrad irr radiation insolation sun g einstrahlung bestrahlungsstarke
  irradiancia radiacion irraggiamento ensoleillement instraling pyranometer pyr int_sol_irr
  辐照度 日射強度
irradiance tilted: poa gpoa gti poai plane_of_array
irradiance level: ghi global_horizontal globalstrahlung
humidity: humidity rh relhum luftfeuchte luftfeuchtigkeit humedad humidite umidita 湿度
wind: wind windspeed ws wspd windgeschwindigkeit viento vent vento 风速
wind direction: wdir wd winddir windrichtung 风向
rain: rain rainfall precipitation precip niederschlag lluvia pluie pioggia

# An inverter's state. These words overrule the others: `Power limit` is no power.
status: >-
  status state mode statuscode betriebsstatus betriebszustand zustand betriebsart estado stato etat
  statut stan stav toestand 状态 运行状态 状態
limit: >-
  limit limiting limitation limite limitacion limitazione setpoint set_point sollwert begrenzung consigna consigne
  限功率
limit power: wirkleistungsbegrenzung leistungsbegrenzung plimit plim w_max_lim wmaxlim
frequency: frequency freq fac frequenz netzfrequenz frecuencia frequence frequenza frequencia frequentie 频率 电网频率 周波数
factor: >-
  pf cos cosphi cos_phi cos_φ cosφ power_factor powerfactor leistungsfaktor factor_de_potencia
  facteur_de_puissance fattore_di_potenza fator_de_potencia 功率因数 力率
insulation: >-
  insulation isolation riso r_iso iso isolationswiderstand aislamiento isolamento isolement
  insulation_resistance isolation_resistance insulation_impedance ground_fault_resistance
  resistencia_de_aislamiento resistenza_di_isolamento 绝缘阻抗
foreign coded: code
status failure: error_code errorcode err_code fault_code faultcode alarm_code fehlercode 故障代码
running: run running work working operation operational

# Where. A `trailing` word means nothing at the start of a header.
ac trailing: ca
dc trailing: cc
ac: ac 交流 active activa attiva ativa actief aktiv czynna output out salida sortie uscita
dc: dc 直流 input entrada entree ingresso
pv: pv solar photovoltaic array fotovoltaico fotovoltaica photovoltaik photovoltaique solaire solare
grid: grid netz red reseau rete net mains
air: air amb ambient ambiente ambiante outdoor outside external dry_bulb weather
module: module mod panel cell bom back backsheet modul modulo moduli modulos mdul
inverter: >-
  inverter inv wechselrichter wr inversor onduleur omvormer falownik 逆变器
  internal interna interne heatsink heat_sink cabinet device
tilted: tilted tilt slope plane inclined ref reference
level: horizontal horiz shortwave
global: global
direction: direction dir
phase: phase phs ph fase
produced: gg delivered stromerzeugung produced production generated generation gen erzeugung erzeugte produktion produccion produzione productie producida prodotta produite
total: total tot lifetime cumulative accumulated cum gesamt totale totaal acumulada acumulado cumulee kumulierte
daily: daily day today today_s diario diaria giornaliero giornaliera journalier quotidienne
slow: monthly annual yearly month year weekly
interval: interval hourly delta
meter: meter metering zahler contador compteur contatore site plant anlage poi pcc export exported feed_in feedin einspeisung netzeinspeisung

# What adds nothing
filler: >-
  avg average mean value values measured actual instantaneous instant smp speed relative rel local of the
  on per pro ist transient operating
  de del di du d la der mittelwert mittelwerte aktuelle aktuell details data item map system geschwindigkeit

# Parts of devices' names, although they begin like the words below
"": ground_mount ground_mounted ground_array rear_roof

# What makes a column something else
foreign: >-
  reactive reactiva reattiva reativa blindleistung apparent aparente apparente scheinleistung var va
  factor faktor facteur fattore consumed consumption consumo consommation verbrauch
  verbruik load import imported purchased bezug netzbezug direktverbrauch eigenverbrauch
  batterieladung batterieentladung charging discharging absorbed self received akku akkubeladung akkuentnahme
  battery batt bat batterie bateria batteria batterij accu speicher powerwall bess 电池 储能 负载 用电量
  usage demand carga carico consumi hausverbrauch wallbox vehicle prognose prevision previsione previsao
  pronostico prediction nwp simulated budget
  storage stored charge charged discharge discharged soc expected forecast predicted theoretical modeled
  modelled estimated clearsky clear rated nominal capacity max maximum min minimum peak std
  stdev gust ratio efficiency specific loss lost ground earth leakage residual fault bus
  dew direct diffuse dni dhi rear albedo flag error alarm aux cjc revenue

foreign line: ab bc ca_line ca_u line uab ubc uca vab vbc vca

# Keys
time: >-
  timestamp time date datetime stamp ts dt zeit zeitstempel zeitpunkt uhrzeit datum startzeit fecha hora
  heure horodatage ora tijd tijdstip tid tidspunkt dato czas cas epoch unix unixtime hour period
  measured_on measured_at end_at 时间 日期 开始时间 日時
name: >-
  id name nombre nom nome naam nazwa sn serial number no key source_key unit gerat geratename seriennummer dispositivo equipment
  appareil apparaat asset devid dev manageobject manage_object 设备名称 名称 编号
