"""Made-up databases with the naming habits of several families of ERP. See sketches.py."""

_AUDIT = "create_uid>res_users create_date@ write_uid>res_users"
_BY = "AD_Client_ID>AD_Client Created@ CreatedBy>AD_User UpdatedBy>AD_User"
_OWNED = "creation@ owner>tabUser modified_by>tabUser docstatus%"

STYLES = {
    "module_prefixes": f"""
res_company 1: id* name
res_users 6: id* login password totp_secret company_id>res_company create_date@ write_date@
res_currency 4: id* name symbol {_AUDIT}
res_partner 14: id* name email parent_id>res_partner? signup_token {_AUDIT} write_date@
product_template 9: id* name list_price$ type=consu|service {_AUDIT}
product_product 12: id* product_tmpl_id>product_template default_code {_AUDIT}
stock_location 5: id* name usage=internal|customer {_AUDIT}
ir_cron 4: id* cron_name user_id>res_users {_AUDIT} lastcall@ nextcall@
sale_order 40: id* name state=draft|sale|cancel partner_id>res_partner
  partner_invoice_id>res_partner user_id>res_users company_id>res_company access_token
  currency_id>res_currency amount_total$ {_AUDIT} date_order@ validity_date@d commitment_date@?
  write_date@
sale_order_line 90: id* order_id>sale_order product_id>product_product product_uom_qty$
  sequence% state=draft|sale {_AUDIT} write_date@
purchase_order 40: id* name state=draft|purchase partner_id>res_partner amount_total$ {_AUDIT}
  date_order@ date_approve@? date_planned@ write_date@
purchase_order_line 70: id* order_id>purchase_order product_id>product_product product_qty$
  {_AUDIT} date_planned@
stock_picking 35: id* name state=assigned|done sale_id>sale_order? location_id>stock_location
  location_dest_id>stock_location partner_id>res_partner {_AUDIT} scheduled_date@ date_done@?
account_move 45: id* name move_type=out_invoice|in_invoice state=draft|posted
  partner_id>res_partner amount_total$ {_AUDIT} invoice_date@d invoice_date_due@d
account_move_line 100: id* move_id>account_move product_id>product_product? debit$ quantity$
  purchase_line_id>purchase_order_line? {_AUDIT} date_maturity@d
sale_order_line_invoice_rel 50: +invoice_line_id>account_move_line +order_line_id>sale_order_line
mail_message 120: id* model,res_id>>sale.order=sale_order|account.move=account_move body
  message_type=comment|notification {_AUDIT} date@
""",
    "names_as_keys": f"""
tabUser 5: name*user%d@example.org first_name api_key api_secret birth_date@d last_login@
tabCustomer 9: name*Customer~%d {_OWNED} customer_name modified@
tabItem 12: name*ITEM-%03d {_OWNED} item_name standard_rate$ end_of_life@d modified@
tabSales~Order 30: name*SAL-ORD-%05d {_OWNED} customer>tabCustomer status=Draft|Completed
  grand_total$ transaction_date@d delivery_date@d modified@
tabSales~Order~Item 70: name*a%07x {_OWNED} parenttype,parent>>Sales~Order=tabSales~Order idx%
  item_code>tabItem qty$ delivery_date@d modified@
tabSales~Invoice 25: name*ACC-SINV-%05d {_OWNED} customer>tabCustomer grand_total$
  posting_date@d posting_time@6 due_date@d modified@
tabSales~Invoice~Item 50: name*b%07x {_OWNED} parenttype,parent>>Sales~Invoice=tabSales~Invoice
  item_code>tabItem qty$ sales_order>tabSales~Order so_detail>tabSales~Order~Item modified@
tabPayment~Entry 20: name*ACC-PAY-%05d {_OWNED} party_type,party>>Customer=tabCustomer
  payment_type=Receive|Pay paid_amount$ posting_date@d modified@
tabPayment~Entry~Reference 30: name*c%07x {_OWNED} allocated_amount$ due_date@d modified@
  parenttype,parent>>Payment~Entry=tabPayment~Entry
  reference_doctype,reference_name>>Sales~Invoice=tabSales~Invoice|Sales~Order=tabSales~Order
""",
    "german_abbreviations": """
KNA1 10: +MANDT=800 KUNNR*00001%05d NAME1 LAND1=DE|US ERDAT@8 ERNAM=MEIER|KLEIN
MARA 12: +MANDT=800 MATNR*MAT-%04d MTART=FERT|ROH ERSDA@8 ERNAM=MEIER|KLEIN LAEDA@8
VBAK 40: +MANDT=800 VBELN*00000%05d ERDAT@8 ERZET@6 ERNAM=MEIER|KLEIN AUART=TA|RE NETWR$
  KUNNR>KNA1 AEDAT@8
VBAP 90: +MANDT=800 +VBELN>VBAK POSNR# MATNR>MARA KWMENG$ NETWR$ ERDAT@8 ERZET@6 ERNAM=MEIER|KLEIN
LIKP 30: +MANDT=800 VBELN*00800%05d ERNAM=MEIER|KLEIN ERDAT@8 ERZET@6 KUNNR>KNA1 WADAT_IST@8
LIPS 60: +MANDT=800 +VBELN>LIKP POSNR# MATNR>MARA LFIMG$ VGBEL>VBAK ERDAT@8
VBRK 25: +MANDT=800 VBELN*00900%05d FKART=F2|G2 ERDAT@8 ERZET@6 ERNAM=MEIER|KLEIN KUNAG>KNA1 NETWR$
VBRP 50: +MANDT=800 +VBELN>VBRK POSNR# MATNR>MARA FKIMG$ VGBEL>LIKP AUBEL>VBAK
CDHDR 50: +MANDANT=800 OBJECTCLAS,OBJECTID>>VERKBELEG=VBAK|LIEFERUNG=LIKP CHANGENR*00004%05d
  USERNAME=MEIER|KLEIN UDATE@8 UTIME@6 TCODE=VA02|VL02N CHANGE_IND=U|I
""",
    "camel_case_and_shared_ids": """
BusinessEntity 40: BusinessEntityID* rowguid ModifiedDate@
Address 25: AddressID* AddressLine1 City PostalCode ModifiedDate@
Password 20: +BusinessEntityID>BusinessEntity PasswordHash PasswordSalt ModifiedDate@
SalesTerritory 5: TerritoryID* Name SalesYTD$ ModifiedDate@
ShipMethod 4: ShipMethodID* Name ShipRate$ ModifiedDate@
Employee 8: EmployeeID* JobTitle BirthDate@d HireDate@d ModifiedDate@
Customer 20: CustomerID* TerritoryID>SalesTerritory AccountNumber ModifiedDate@
Product 15: ProductID*700 Name ListPrice$ SellStartDate@ SellEndDate@? ModifiedDate@
ProductCostHistory 30: +ProductID>Product +StartDate@d EndDate@d? StandardCost$ ModifiedDate@
SalesOrderHeader 50: SalesOrderID*43000 RevisionNumber% OrderDate@ ShipDate@? DueDate@ Status%
  CustomerID>Customer SalesPersonID>Employee? TerritoryID>SalesTerritory BillToAddressID>Address
  ShipToAddressID>Address ShipMethodID>ShipMethod TotalDue$ ModifiedDate@
SalesOrderDetail 120: +SalesOrderID>SalesOrderHeader SalesOrderDetailID* OrderQty%
  ProductID>Product UnitPrice$ ModifiedDate@
WorkOrder 30: WorkOrderID* ProductID>Product OrderQty% StartDate@ EndDate@ DueDate@ ModifiedDate@
""",
    "company_prefix_and_spaces": """
ACME$Customer 10: No_*C%04d0 Name Phone~No_ Last~Date~Modified@d
ACME$Item 12: No_*1%03d Description Unit~Price$ Last~Date~Modified@d
ACME$Salesperson_Purchaser 4: Code*S%d Name E-Mail
ACME$Sales~Header 30: +Document~Type=1|2 No_*10%04d Sell-to~Customer~No_>ACME$Customer
  Bill-to~Customer~No_>ACME$Customer Salesperson~Code>ACME$Salesperson_Purchaser Order~Date@d
  Shipment~Date@d Posting~Date@d Due~Date@d Requested~Delivery~Date@d Status%
ACME$Sales~Line 70: +Document~Type,Document~No_>ACME$Sales~Header Line~No_#
  Type,No_>>Item=ACME$Item Quantity$ Shipment~Date@d
ACME$Sales~Invoice~Header 20: No_*103%03d Sell-to~Customer~No_>ACME$Customer Posting~Date@d
  Due~Date@d User~ID=ANNA|BO
ACME$Sales~Invoice~Line 45: +Document~No_>ACME$Sales~Invoice~Header Line~No_# Quantity$
  Posting~Date@d
""",
    "letter_prefixes": f"""
AD_Client 1: AD_Client_ID*10 Name
AD_User 6: AD_User_ID*100 Name Password Salt Birthday@d
C_DocType 5: C_DocType_ID*120 {_BY} Name
C_BPartner 12: C_BPartner_ID*110 {_BY} Name FirstSale@d SalesRep_ID>AD_User Updated@
M_Product 14: M_Product_ID*120 {_BY} Name Updated@
C_Order 30: C_Order_ID*100 {_BY} DocStatus=CO|DR C_DocTypeTarget_ID>C_DocType GrandTotal$
  C_BPartner_ID>C_BPartner Bill_BPartner_ID>C_BPartner SalesRep_ID>AD_User DateOrdered@d
  DatePromised@d DateAcct@d Updated@
C_OrderLine 70: C_OrderLine_ID*100 {_BY} C_Order_ID>C_Order Line% M_Product_ID>M_Product
  QtyOrdered$ DateOrdered@d DateDelivered@? Updated@
M_InOut 25: M_InOut_ID*100 {_BY} DocStatus=CO|DR C_Order_ID>C_Order C_BPartner_ID>C_BPartner
  MovementDate@d DateOrdered@d Updated@
M_InOutLine 50: M_InOutLine_ID*100 {_BY} M_InOut_ID>M_InOut C_OrderLine_ID>C_OrderLine
  M_Product_ID>M_Product MovementQty$
C_Invoice 25: C_Invoice_ID*100 {_BY} C_Order_ID>C_Order C_BPartner_ID>C_BPartner GrandTotal$
  DateInvoiced@d Updated@
C_Payment 20: C_Payment_ID*100 {_BY} C_Invoice_ID>C_Invoice PayAmt$ CreditCardVV DateTrx@d
""",
    "bare_references": """
res_user 5: id* name login password_hash create_date@
party_party 12: id* name code create_date@ create_uid>res_user write_date@
party_address 15: id* party>party_party street city create_date@ create_uid>res_user
product_product 10: id* code description create_date@ create_uid>res_user
sale_sale 30: id* number state=draft|done party>party_party invoice_address>party_address
  create_date@ create_uid>res_user sale_date@d write_date@ confirmed_by>res_user
sale_line 60: id* sale>sale_sale product>product_product quantity$ sequence% create_date@
account_invoice 25: id* number state=posted|paid type=in|out party>party_party create_date@
  create_uid>res_user invoice_date@d write_date@
account_invoice_line 50: id* invoice>account_invoice product>product_product quantity$ create_date@
""",
    "status_histories": """
USER_LOGIN 5: USER_LOGIN_ID*login%d CURRENT_PASSWORD PASSWORD_HINT CREATED_STAMP@
STATUS_ITEM 4: STATUS_ID*ORDER_S%d DESCRIPTION CREATED_STAMP@ LAST_UPDATED_STAMP@
PARTY 12: PARTY_ID*100%02d DESCRIPTION CREATED_DATE@ LAST_UPDATED_STAMP@
PRODUCT 10: PRODUCT_ID*WG-%04d PRODUCT_NAME INTRODUCTION_DATE@ CREATED_STAMP@
ORDER_HEADER 30: ORDER_ID*WS100%02d ORDER_TYPE_ID=SALES_ORDER|PURCHASE_ORDER ORDER_DATE@
  STATUS_ID>STATUS_ITEM CREATED_BY>USER_LOGIN GRAND_TOTAL$ LAST_UPDATED_STAMP@
ORDER_ITEM 60: +ORDER_ID>ORDER_HEADER ORDER_ITEM_SEQ_ID# PRODUCT_ID>PRODUCT QUANTITY$
  ESTIMATED_SHIP_DATE@ CREATED_STAMP@
ORDER_ROLE 50: +ORDER_ID>ORDER_HEADER +PARTY_ID>PARTY +ROLE_TYPE_ID=BILL_TO|SHIP_TO CREATED_STAMP@
ORDER_STATUS 80: ORDER_STATUS_ID*9%03d STATUS_ID>STATUS_ITEM ORDER_ID>ORDER_HEADER
  STATUS_DATETIME@ STATUS_USER_LOGIN>USER_LOGIN CREATED_STAMP@ LAST_UPDATED_STAMP@
INVOICE 20: INVOICE_ID*CI%d PARTY_ID_FROM>PARTY PARTY_ID>PARTY INVOICE_DATE@ DUE_DATE@ PAID_DATE@?
ORDER_ITEM_BILLING 30: +ORDER_ID,ORDER_ITEM_SEQ_ID>ORDER_ITEM +INVOICE_ID>INVOICE QUANTITY$
""",
    "words_run_together": """
www_users 4: userid*user%d password realname lastvisitdate@
debtorsmaster 10: debtorno*DEB%02d name address1 clientsince@ lastpaiddate@
stockmaster 12: stockid*STK%02d description actualcost$ lastcostupdate@d
suppliers 6: supplierid*SUP%d suppname suppliersince@d
salesorders 30: orderno* debtorno>debtorsmaster orddate@d confirmeddate@d datepackingslipprinted@d
salesorderdetails 70: +orderno>salesorders orderlineno# stkcode>stockmaster quantity$
  actualdispatchdate@? itemdue@d
purchorders 20: orderno* supplierno>suppliers orddate@ dateprinted@? status=Pending|Completed
purchorderdetails 40: podetailitem* orderno>purchorders itemcode>stockmaster quantityord$
debtortrans 40: id* transno% type% debtorno>debtorsmaster inputdate@ trandate@ order_>salesorders
  ovamount$
""",
    "numbers_and_codes": """
offices 4: officeCode*%d city phone
employees 9: employeeNumber*1000 lastName email officeCode>offices reportsTo>employees?
customers 15: customerNumber*100 customerName phone salesRepEmployeeNumber>employees creditLimit$
productlines 4: productLine*Line~%d textDescription
products 14: productCode*S10_%04d productName productLine>productlines quantityInStock% buyPrice$
orders 40: orderNumber*10100 orderDate@d shippedDate@d? requiredDate@d status=Shipped|Cancelled
  customerNumber>customers
orderdetails 90: +orderNumber>orders +productCode>products quantityOrdered% orderLineNumber%
payments 30: +customerNumber>customers checkNumber*HQ%06d paymentDate@d amount$
""",
    "column_prefixes": """
region 3: r_regionkey* r_name r_comment
nation 8: n_nationkey* n_name n_regionkey>region
part 20: p_partkey* p_name p_size% p_retailprice$
supplier 6: s_suppkey* s_name s_nationkey>nation s_phone
partsupp 50: +ps_partkey>part +ps_suppkey>supplier ps_availqty% ps_supplycost$
customer 15: c_custkey* c_name c_nationkey>nation c_phone
orders 40: o_orderkey* o_custkey>customer o_orderstatus=O|F o_totalprice$ o_orderdate@d
  o_clerk=Clerk1|Clerk2 o_shippriority%
lineitem 120: +l_orderkey>orders l_partkey,l_suppkey>partsupp l_linenumber# l_quantity%
  l_shipdate@d l_commitdate@d l_receiptdate@d
""",
    "spanish": """
usuarios 5: id_usuario* nombre contraseña fecha_nacimiento@d
clientes 12: id_cliente* nombre email fecha_alta@ fecha_modificacion@
productos 10: id_producto* nombre precio$
pedidos 40: id_pedido* id_cliente>clientes fecha_pedido@ creado_por>usuarios fecha_aprobación@?
  aprobado_por>usuarios fecha_entrega_prevista@d fecha_envío@? estado=abierto|cerrado
lineas_pedido 80: id_linea* id_pedido>pedidos id_producto>productos cantidad%
facturas 30: id_factura* id_pedido>pedidos fecha_emisión@d fecha_vencimiento@d fecha_pago@d? total$
historial_pedido 90: id* id_pedido>pedidos estado=nuevo|enviado|cerrado fecha@ id_usuario>usuarios
""",
    "german": """
Mitarbeiter 5: MitarbeiterNr* Name Kennwort Geburtsdatum@d
Kunden 12: KundenNr*1000 Name Telefon angelegt_am@
Artikel 10: ArtikelNr*500 Bezeichnung Preis$
Aufträge 40: AuftragNr*7000 KundenNr>Kunden Auftragsdatum@ erfasst_von>Mitarbeiter
  freigegeben_am@? freigegeben_von>Mitarbeiter Wunschtermin@d Versanddatum@? geändert_am@
Auftragspositionen 80: +AuftragNr>Aufträge PosNr# ArtikelNr>Artikel Menge%
Rechnungen 30: RechnungNr*9000 AuftragNr>Aufträge Rechnungsdatum@d fällig_am@d bezahlt_am@d? Betrag$
""",
}
